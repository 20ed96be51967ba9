"""What only networks have: the method `commodity`, and the annealing as a search."""
