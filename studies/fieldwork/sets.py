"""The rows of the yardstick."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import Any

from studies import choices, pipe_sizes
from studies.fieldwork import families, public
from studies.fieldwork import practitioner as peer
from studies.fieldwork.algebraic import Algebraic
from studies.fieldwork.cases import Case, Peer
from tests.families import dense_on_the_cube


def _drawn(
    draw: Callable[..., Any], against: Peer, *sizes: tuple, seeds: int = 3, calls: int = 1
) -> Iterator[Case]:
    """`draw` takes the entries of a size, and then the seed."""
    stated = {"state": Algebraic.problem} if against is peer.ALGEBRAIC else {}
    for size in sizes:
        for seed in range(seeds):
            name = f"{draw.__name__}({', '.join(map(str, size))}) seed {seed}".replace("()", "")
            yield Case(name, partial(draw, *size, seed), against, calls=calls, **stated)


def _papers() -> Iterator[Case]:
    for generator, size in families.PAPERS_SIZES:
        yield from _drawn(generator, peer.PROBLEM, size)


def _choices() -> Iterator[Case]:
    yield from _drawn(choices.knapsack, peer.PROBLEM, (60,), seeds=1)
    yield from _drawn(choices.purchasing, peer.TIERS, (10,), seeds=1)
    yield from _drawn(choices.plants, peer.TIERS, (30,), seeds=1)


_PIPES = peer.catalogue(pipe_sizes.SIZES, pipe_sizes.PRICES)

# These are proved or refused at once, so a comparison runs all their instances.
QUICK: dict[str, Callable[[], Iterable[Case]]] = {
    "tiny": lambda: _drawn(families.tiny, peer.PROBLEM, (), seeds=5, calls=201),
    "papers": _papers,
    "quadratic": lambda: public.problems("quadratic"),
    "power": lambda: public.problems("power"),
    "callable": lambda: public.callables(plain=False),
    "files-concave": lambda: public.files(peer.NONLINEAR_FILE, "concave"),
    "files-linear": lambda: public.files(peer.LINEAR_FILE, "netlib", "integer"),
    "files-other": lambda: public.files(peer.NONLINEAR_FILE, "highs", "maros_meszaros"),
    "nl": public.nl,
    "purchases": lambda: _drawn(families.purchases, peer.TIERS, (8, 5), seeds=10),
    "fcnet-one": lambda: public.networks("fcnet", peer.FIXED_CHARGES, one_source=True),
}

SETS = QUICK | {
    "dense": lambda: public.problems("dense"),
    "dense-500": lambda: _drawn(dense_on_the_cube, peer.PROBLEM, (500, 50), seeds=1),
    "callable-plain": lambda: public.callables(plain=True),
    "boxqp": public.boxqp,
    "expansion": lambda: _drawn(families.expansion, peer.ALGEBRAIC, (6, 6, 12)),
    "portfolios": lambda: _drawn(
        families.portfolio, peer.ALGEBRAIC, (30,), (100,), (300,), seeds=2
    ),
    "choices": _choices,
    "network": lambda: public.networks("network", peer.FIXED_CHARGES),
    "fcnet-several": lambda: public.networks("fcnet", peer.FIXED_CHARGES, one_source=False),
    "steiner": lambda: public.networks("steiner", peer.STEINER),
    "steinlib": lambda: public.networks("steinlib", peer.STEINER),
    "heating": lambda: public.networks("heating", peer.FIXED_CHARGES),
    "barely-pays": lambda: _drawn(families.marginal_district, peer.FIXED_CHARGES, (30,)),
    "multicommodity": lambda: public.networks("multicommodity", peer.NETWORK_DESIGN),
    "location": public.locations,
    "dear-sites": lambda: _drawn(families.dear_sites, peer.FIXED_CHARGES, (100, 1000)),
    "facilities": lambda: _drawn(families.facilities, peer.FIXED_CHARGES, (50, 300)),
    "facilities-depots": lambda: _drawn(families.depots, peer.FIXED_CHARGES, (10, 50, 300)),
    "facilities-capacities": lambda: _drawn(families.capacitated, peer.FIXED_CHARGES, (50, 300)),
    "facilities-roots": lambda: _drawn(families.rooted_sites, peer.FEES_AND_ROOTS, (50, 300)),
    "wind": public.wind_farms,
    "catalogue": lambda: _drawn(families.catalogue, _PIPES, (24,)),
    "planar-one": lambda: _drawn(families.planar, peer.ROOTS, (200, 1)),
    "planar-several": lambda: _drawn(families.planar, peer.ROOTS, (200, 3), (200, 5), seeds=2),
    "planar-3000": lambda: _drawn(families.planar, peer.ROOTS, (3000, 1), seeds=2),
    "streets-100": lambda: _drawn(families.streets, peer.ROOTS, (100,), seeds=2),
    "capture": public.capture,
    "capture-target": lambda: _drawn(families.capture_target, peer.ALGEBRAIC, (50, 7)),
    "pumping": lambda: _drawn(families.pumping, peer.ALGEBRAIC, (200,)),
    "losses": lambda: _drawn(families.losses, peer.ALGEBRAIC, (200,)),
}


@cache
def cases_of(name: str) -> dict[str, Case]:
    return {case.name: case for case in SETS[name]()}


def evenly_spaced(cases: list[Case], most: int | None) -> list[Case]:
    """The middle ones of `most` equal parts."""
    if most is None or most >= len(cases):
        return cases
    return [cases[(2 * k + 1) * len(cases) // (2 * most)] for k in range(most)]
