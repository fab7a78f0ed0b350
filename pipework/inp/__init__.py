"""EPANET's input format."""
