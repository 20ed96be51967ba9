"""What a heuristic may ask of the solver. The objective is always minimized."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

from heuristics.compiled.arcs import SpanningTree
from heuristics.compiled.cost_table import CostTable
from heuristics.compiled.layouts import Flags, Indices, Matrix, Vector
from heuristics.rooted_graph import RootedGraph


class Walker(Protocol):
    """Stands on one vertex of the polytope and moves over the others."""

    lowest: Vector
    highest: Vector
    """The ends of each variable's range."""

    sizes: Vector
    """The typical size of each variable."""

    def point(self) -> Vector:
        """The current vertex."""

    def minimize(self, cost: Vector) -> Vector:
        """Move to a vertex that minimizes cost·x, or as far as possible, and return it."""

    def descend(self, x: Vector) -> Vector:
        """Pivot down the gradient from the current vertex x, if an edge leads down."""

    def neighbours(self) -> Iterator[tuple[Indices, Matrix]]:
        """Batches of edges, with the vertices at their ends as rows. There may be none."""

    def move(self, edge: int) -> Vector:
        """Follow an edge from `neighbours`."""

    def mark(self) -> Any:
        """Something by which `return_to` finds the current vertex again."""

    def return_to(self, mark: Any) -> None:
        """Move back to a marked vertex."""


class Objective(Protocol):
    """The concave function."""

    smooth: bool
    """Whether the gradient is exact and finite everywhere."""

    opaque: bool
    """Whether it is one plain function of several variables."""

    def value(self, x: Vector) -> float:
        """The value at a feasible point."""

    def values(self, points: Matrix) -> Vector:
        """The value at each row."""

    def slope(self, x: Vector) -> Vector:
        """The gradient, or a finite stand-in. x may lie outside the constraints."""

    def secants(self, x: Vector, reach: float = 1.0) -> Vector:
        """The slope of a chord along each axis, `reach` times the variable's typical size long."""


class Referee(Protocol):
    """Keeps the best point and the budget."""

    def report(self, x: Vector, value: float | None = None) -> None:
        """Offer a feasible point."""

    def tick(self) -> None:
        """Raise if the search has to stop. Any call of the other protocols may do so too."""


class Landscape(Walker, Objective, Referee, Protocol):
    """All that a heuristic needs."""


class FlowLandscape(Landscape, Protocol):
    """A landscape whose variables are the flows on the first arcs of a network."""

    @property
    def arc_costs(self) -> CostTable:
        """The cost of every arc, or a likeness of it that compiled code can evaluate."""

    def spanning_tree(self) -> SpanningTree:
        """A copy of the current vertex."""

    def stand_on(self, sides: Flags) -> None:
        """Move to the vertex with these sides of the arcs."""

    def spend(self, seconds: float) -> None:
        """Count work that was done apart from the landscape, by an estimate of its time."""

    def seconds_left(self) -> float:
        """Infinite unless the search may go by the clock."""


class TreeLandscape(Protocol):
    """A network with one source. A point has the flow on each arc of the graph."""

    graph: RootedGraph
    arc_costs: CostTable
    """The cost of every arc, or a likeness of it that compiled code can evaluate."""

    def report(self, flows: Vector) -> None:
        """Offer a flow on the graph's arcs."""

    def tick(self) -> None:
        """Raise if the search has to stop."""

    def spend(self, seconds: float) -> None:
        """Count work, by an estimate of its time."""


class RoutingLandscape(Protocol):
    """Commodities on shared links. A point is a matrix, of each source's flow on each arc."""

    @property
    def routing(self) -> tuple[Indices, Indices, Indices, int, Indices, Indices, Indices, Vector]:
        """Each arc's tail, head and link, the number of nodes, the sources, and then each pair's
        place among those, its target and its amount. The first arcs are the links themselves.
        """

    capacities: Vector
    has_capacities: bool
    """Whether any can bind."""

    link_costs: CostTable
    """The cost of every link's total, or a likeness of it that compiled code can evaluate."""

    def report(self, flows: Matrix) -> None:
        """Offer flows."""

    def minimize_on(self, is_open: Any, prices: Vector) -> None:
        """Offer the flows that are cheapest at these prices of the links, and use only open ones."""

    def tick(self) -> None:
        """Raise if the search has to stop."""

    def spend(self, seconds: float) -> None:
        """Count work, by an estimate of its time."""


class Pieces(NamedTuple):
    """Piece p lets variables[owners[p]] go from left to right, for about fee + slope·amount.

    The pieces of a variable follow each other. `far` is a finite stand-in for `right`.
    """

    variables: Indices
    owners: Indices
    left: Vector
    right: Vector
    far: Vector
    fees: Vector
    slopes: Vector


class ChoiceLandscape(Referee, Protocol):
    """A polytope in which some variables may take only certain amounts.

    A cell is a box in which every amount is allowed and the objective is concave.
    """

    lowest: Vector
    highest: Vector
    sizes: Vector
    members: Indices
    """The discrete variables."""
    curved: Indices
    """The variables whose cost is not linear."""

    def value(self, x: Vector) -> float:
        """The true value at an allowed point."""

    def prices(self, x: Vector, lower: Vector, upper: Vector) -> Vector:
        """A linear likeness of the objective, near x and within these ranges."""

    def minimize_within(self, cost: Vector, lower: Vector, upper: Vector) -> Vector | None:
        """A vertex of least cost·x within these ranges, if there is one."""

    def around(self, x: Vector) -> tuple[Vector, Vector]:
        """The nearest allowed amounts on either side. They are equal where x is allowed."""

    def cell(self, x: Vector) -> tuple[Vector, Vector]:
        """The cell of an allowed point."""

    def other_ranges(self, x: Vector, variable: int) -> list[tuple[float, float]]:
        """The ranges that a member has in the cells beside that of x."""

    @property
    def pieces(self) -> Pieces:
        """Of the members that have several and are no integers."""

    def pieces_at(self, x: Vector) -> Indices:
        """Those among `pieces` that hold an allowed point."""

    def spend(self, seconds: float) -> None:
        """Count work, by an estimate of its time."""

    def reduced_costs(self) -> Vector:
        """Those of the last LP."""

    def mark(self) -> Any:
        """Something by which `return_to` finds the basis of the last LP again."""

    def return_to(self, mark: Any) -> None:
        """Start the next LP from a marked basis."""


class IntegerLandscape(Referee, Protocol):
    """The integer variables of a point, while all others stay as they are."""

    integers: Indices
    lowest: Vector
    highest: Vector
    is_quadratic: bool
    """Whether `local_model` holds everywhere."""

    @property
    def columns(self) -> Matrix:
        """For each integer, what a step up adds to each row."""

    def value(self, x: Vector) -> float:
        """The true value at an allowed point."""

    def room(self, x: Vector) -> tuple[Vector, Vector]:
        """How far each row may fall and rise."""

    def local_model(self, x: Vector) -> tuple[Vector, Matrix]:
        """A gradient and a Hessian in the integers, which are exact for a step of one of them."""

    def spend(self, seconds: float) -> None:
        """Count work, by an estimate of its time."""
