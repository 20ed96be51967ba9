"""All that a checkpoint stores. These keys are the format: no class or attribute name is part of it.

Fixed as well are the problem's fingerprint, the names of the methods and their options, and the
numbers in a node's plan. Any change needs a new version and a migration.
"""

from typing import Any


class Record:
    """Names values by their order. A value of None is left out, and a missing one reads as None."""

    def __init__(self, *keys: str) -> None:
        self.keys = keys

    def pack(self, *values: Any) -> dict[str, Any]:
        pairs = zip(self.keys, values, strict=True)
        return {key: value for key, value in pairs if value is not None}

    def unpack(self, state: dict[str, Any]) -> list[Any]:
        return [state.get(key) for key in self.keys]


FILE = Record("problem", "samples", "method", "method_options", "options", "driver", "tier_samples")
OPTIONS = Record(
    "gap",
    "abs_gap",
    "target",
    "x0",
    "check_concavity",
    "time_limit",
    "max_iter",
    "memory_limit",
    "pool_size",
)
DRIVER = Record("nit", "seconds", "counts", "history", "verdict", "run", "search")
"""`counts` are of LPs, pivots and evaluations. A row of `history` is time, nit, value and bound."""
RUN = Record(
    "x", "bound", "target", "notes", "rng", "basis", "bent", "pool", "unprobed", "obstacles"
)

TREE = Record("brancher", "started", "closed_bound", "nodes")
NODES = Record("open", "parents", "slots", "bounds", "plan_ends", "plans", "basis_ends", "bases")
STAGES = Record("first", "second", "left")
MEMBER = Record("search", "turn", "spent", "last_success", "has_run", "retired")
"""A portfolio stores each member under the name that `Result.method` shows."""

START = Record("has_searched")
ON_START = Record("enclosure")
"""What has no state of its own but a start or a first simplex."""
VERTEX_SEARCH = Record("enclosure", "needs_bound")

FIRST_SIMPLEX = Record(
    "origin", "lengths", "values", "obstacle", "ready", "shrink_rounds", "cut", "has_searched"
)
"""The plan of a simplex or a cone: the value at the new vertex, the slots, and their weights."""
CONE_PHASE = Record("enclosure", "level", "basis", "tree")
CONES = Record("extensions")

FIRST_BOX = Record("enclosure", "ready", "box", "factor", "turned")
"""`factor` is the entries, columns and starts of its rows, its linear part and its constant.
`turned` has, for each image, the matrix [M, v] in which its box is stated, or None for its own."""
BOXES = Record("first")
"""The plan of a box: the coordinate to divide, the end of the left part and the start of the right
one, and then the places, lower ends and upper ends of the bounds that were tightened at the node."""
PIECEWISE = Record("first", "owners", "points", "exhausted", "box")
"""Without a `box` of its own, it has the first one."""

MULTIPLIERS = Record("prices", "floors", "mean", "step", "rounds", "bound")
WINNERS = Record("multipliers")
"""The plan of a node: the group whose row its children choose, and the bound of its own LP."""

SEMIDEFINITE = Record(
    "extremes", "exhausted", "reference", "penalty", "primal", "dual", "cuts", "level", "iterations"
)
DECOMPOSITION = Record("cuts", "exhausted", "basis")
"""A row of `cuts` is the slopes, the constant, and 1 for a cut on the value or 0 on feasibility."""
COMMODITY = Record("start", "is_divided")
"""The plan of a node: the arc to divide or -1, the end of the left part and the start of the right
one, and then the arcs that were eliminated. Arcs and loads are those of a `CostedArcs`."""
SPLITTING = Record(
    "arcs", "demand", "hosts", "groups", "prices", "shares", "commodities", "starts", "scale"
)
ANNEALING = Record("scaling_steps", "sweeps")
