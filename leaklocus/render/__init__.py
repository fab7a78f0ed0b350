"""From results to text, tables, pages and figures."""
