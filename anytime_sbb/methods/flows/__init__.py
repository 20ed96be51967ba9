"""What only networks have: the annealing as a search, and the costs of the arcs in a table."""
