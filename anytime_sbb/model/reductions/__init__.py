"""Reformulations of a problem, each with a map of points and names back to the one before."""
