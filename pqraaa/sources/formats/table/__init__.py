"""Text tables, in two steps: `cells` parses the numbers, and `columns` decides what each column means."""

from pqraaa.sources.formats.table.reading import read_table, read_table_points, read_table_values

__all__ = ["read_table", "read_table_points", "read_table_values"]
