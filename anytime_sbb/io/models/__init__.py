"""Model files: the LP and MPS formats."""
