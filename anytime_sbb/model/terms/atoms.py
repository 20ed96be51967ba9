"""What the coefficients of a cost's atoms say about its shape."""

import math

from heuristics.compiled.cost_table import CONSTANT, HINGE, JUMP, LINEAR, LOG, POWER, Atom


def within(atom: Atom, lower: float, upper: float) -> Atom:
    """The atom on [lower, upper]. One that is affine there becomes a constant or a·(x − b)."""
    kind, a, b = atom
    if kind == HINGE and not lower < b < upper:
        return (LINEAR, a, b) if b <= lower else (CONSTANT, 0.0, 0.0)
    return (CONSTANT, a, 0.0) if kind == JUMP and lower > 0 else atom


def flaw(atom: Atom, lower: float) -> tuple[bool, str] | None:
    """Why a nonlinear atom cannot be minimized from `lower` up: (is it convex, the reason)."""
    kind, a, b = atom
    if kind == POWER and b < 0 and lower <= 0:
        return False, "a negative power needs a positive lower bound"
    if kind == LOG and lower <= -b:
        return False, f"this logarithm needs a lower bound above {-b:g}"
    if lower < 0 and (kind == JUMP or (kind == POWER and b % 2 != 0)):
        return False, "it needs a lower bound of at least 0"
    bend = a * b * (b - 1) if kind == POWER else a if kind == HINGE else -a
    if bend > 0:
        where = {JUMP: "at 0", HINGE: f"at {b:g}"}.get(kind, "throughout")
        return True, f"it bends the wrong way {where}"
    return None


def far_slope(atoms: list[Atom], direction: float) -> float:
    """The limit of cost(t·direction) / t, for a direction of ±1."""
    slope = 0.0
    for kind, a, b in atoms:
        if kind == POWER and b > 1:
            return math.copysign(math.inf, a)
        if kind == HINGE and direction > 0:
            slope += a
    return slope


def edge_of_domain(atom: Atom) -> float:
    """The amount below which the atom is not defined."""
    kind, _, b = atom
    if kind == LOG:
        return -b
    return 0.0 if kind == JUMP or (kind == POWER and (b < 0 or b % 2 != 0)) else -math.inf
