"""Users' records: readings, sensor lists, meter tables and parallel-pipe files."""
