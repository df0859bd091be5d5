"""Looking at a finished fit: its error against the source, and pictures."""

PANELS = ("error", "convergence", "poles", "columns")
FORMATS = ("ri", "ma", "db")  # as in Touchstone files
