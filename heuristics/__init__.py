"""Search without bounds, over the vertices of a polytope.

Each heuristic is written against `heuristics.protocols`, and nothing here imports the solver.
`anytime_sbb.landscape` shows them a problem, and keeps the best point that any of them reports:

>>> import numpy as np, anytime_sbb as sbb
>>> from heuristics.iterated_search import IteratedSearch
>>> from heuristics.multistart import Multistart
>>> land = sbb.landscape(sbb.Problem(sbb.Quadratic(-2 * np.eye(2), [2.4, 2]), [[1, 2], [3, 1]], [6, 9]))
>>> Multistart(land).search_near(np.array([3.0, 0.0]))  # One descent ends in a trap,
>>> round(land.best.value, 6)
-1.8
>>> kicks = IteratedSearch(land, np.random.default_rng(0))  # and kicks from there find the optimum.
>>> for _ in range(20):
...     kicks.step(*land.best)
>>> land.best.x.round(6).tolist()
[0.0, 3.0]

For a network with separable costs the landscape is a `FlowLandscape`, which `annealing` needs.
"""
