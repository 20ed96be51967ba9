"""What is solved: the problem as the user states it, and its standard form."""
