"""Network files: tables and GraphML, and the table of flows."""
