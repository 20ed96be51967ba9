"""Search without bounds, over the vertices of a polytope.

Nothing here imports the solver. Each heuristic is written against `heuristics.protocols`.
"""
