"""Reading models and networks from files."""
