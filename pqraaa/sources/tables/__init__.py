"""Text tables: from lines to cells of numbers, and from their headings to points and functions."""
