"""The errors of bad input, and the signal that no bound can be proved."""


class ModelError(ValueError):
    """The problem, a file or an option is not valid. The message names the cause."""


class NotConcaveError(ModelError):
    """The objective is not concave (or not convex, when maximizing)."""


class NoBound(Exception):
    """A search can prove no bound, and the run goes on without it.

    The text is the cause, to follow "since". It is empty if the user need not hear of it.
    """

    @classmethod
    def asks_for_bound(cls, name: str) -> "NoBound":
        return cls(f"the feasible region is unbounded in {name}: give {name} finite bounds")
