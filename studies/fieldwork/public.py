"""The public instances as cases."""

import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx

import anytime_sbb as sbb
from anytime_sbb.costs import FixedCharge, Tiers
from studies import forms
from studies.common import instances
from studies.fieldwork import families, practitioner
from studies.fieldwork.cases import Case, Network, Peer, Published
from tests.graphs import load_json, network_of
from tests.oracle import load_instance


def _paths(folder: str, pattern: str) -> list[Path]:
    if not (paths := sorted((instances() / folder).glob(pattern))):
        raise SystemExit(f"SBB_INSTANCES has no {folder}/{pattern}.")
    return paths


def _records(folder: str) -> Iterator[tuple[str, Path, dict[str, Any]]]:
    for path in _paths(folder, "*.json*"):
        yield path.name.partition(".json")[0], path, load_json(path)


def _optimum(data: dict[str, Any]) -> Published:
    is_open = data.get("optimum_is", "").startswith("best")
    return Published(data["optimum"], math.nan if is_open else data["optimum"])


def _problem(path: Path) -> sbb.Problem:
    return load_instance(path)[0]


def problems(folder: str) -> Iterator[Case]:
    for name, path, data in _records(folder):
        yield Case(name, partial(_problem, path), practitioner.PROBLEM, published=_optimum(data))


def _on_the_cube(data: dict[str, Any]) -> sbb.Problem:
    return sbb.Problem(sbb.Quadratic(data["Q"], data["c"]), bounds=(0, 1), sense="max")


def boxqp() -> Iterator[Case]:
    for name, _, data in _records("boxqp"):
        yield Case(
            name, partial(_on_the_cube, data), practitioner.PROBLEM, published=_optimum(data)
        )


def callables(*, plain: bool) -> Iterator[Case]:
    state = forms.Instance.plain if plain else forms.Instance.structured
    for name, _, data in _records("callable"):
        rounded = Published(data["published_value"], data["published_bound"], 1e-5)
        yield Case(name, partial(forms.instance_of, data), practitioner.FORM, state, rounded)


def _network(path: Path) -> Network:
    data = load_json(path)
    keywords = {key: key for key in ("supply", "penalty") if any(key in v for v in data["nodes"])}
    if "commodities" in data:
        return Network(network_of(data), {"commodities": list(map(tuple, data["commodities"]))})
    return Network(network_of(data), keywords)


def networks(folder: str, peer: Peer, *, one_source: bool | None = None) -> Iterator[Case]:
    for name, path, data in _records(folder):
        if one_source in (None, sum(node["demand"] < 0 for node in data["nodes"]) == 1):
            is_curved = any(arc["cost"].get("quadratic") for arc in data["arcs"])
            own = practitioner.QUADRATIC_ARCS if is_curved else peer
            yield Case(name, partial(_network, path), own, published=_optimum(data))


def _location(path: Path) -> Network:
    data = load_json(path)
    return families.location(data["opening"], data["serving"])


def locations() -> Iterator[Case]:
    for name, path, data in _records("location"):
        load = partial(_location, path)
        yield Case(name, load, practitioner.FIXED_CHARGES, published=_optimum(data))


def _wind_farm(data: dict[str, Any]) -> Network:
    G, turbines = nx.Graph(), len(data["positions"]) - 1
    G.add_nodes_from(range(turbines), demand=-1)
    G.add_node(turbines, demand=turbines)
    G.add_weighted_edges_from(data["edges"], "length")
    sizes, prices = zip(*data["cables"], strict=True)
    return Network(G, {"cost": Tiers([0, *sizes], map(FixedCharge, prices)), "scale": "length"})


def wind_farms() -> Iterator[Case]:
    """Without the rules, so the published values do not apply."""
    for name, _, data in _records("wind"):
        cables = practitioner.catalogue(*zip(*data["cables"], strict=True))
        yield Case(name, partial(_wind_farm, data), cables)


def _file(path: Path, peer: Peer, published: Published) -> Case:
    return Case(path.name, lambda: path, peer, sbb.read, published)


def _in_the_readme(pattern: str) -> float:
    """The number after the pattern. Model files have no place for their optima."""
    text = (instances() / "README.md").read_text(encoding="utf-8").replace("−", "-")
    found = re.search(pattern + r" (-?\d+(\.\d+)?)", text)
    return float(found[1]) if found else math.nan


def files(peer: Peer, *folders: str) -> Iterator[Case]:
    for folder in folders:
        for path in _paths(f"files/{folder}", "*"):
            optimum = _in_the_readme(re.escape(f"`{path.stem}`"))
            yield _file(path, peer, Published(optimum, optimum))


def capture() -> Iterator[Case]:
    owners = Published(_in_the_readme("`capture/`.* solution costs"))
    for path in _paths("capture", "*.mps*"):
        yield _file(path, practitioner.LINEAR_FILE, owners)


def nl() -> Iterator[Case]:
    optima = load_json(instances() / "nl" / "optima.json")
    for path in _paths("nl", "*.nl"):
        optimum = optima[path.stem]
        yield _file(path, practitioner.NONLINEAR_FILE, Published(optimum, optimum, 1e-4))
