"""The standard form that every method works on, and the description of its structure."""
