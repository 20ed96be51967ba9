"""`anytime-sbb flow`."""

import argparse
import contextlib
import math
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

from anytime_sbb.cli import output, searching
from anytime_sbb.cli.checkpointing import check_checkpoint, open_solver
from anytime_sbb.cli.output import complain, printable
from anytime_sbb.cli.saving import NOT_WRITTEN, replace_file, write_files
from anytime_sbb.io.csv_output import write_table
from anytime_sbb.io.destination import check_destination
from anytime_sbb.io.networks.columns import NOTE
from anytime_sbb.io.networks.flow_output import (
    Entry,
    arc_entries,
    node_entries,
    ranked,
)
from anytime_sbb.io.networks.network_file import Commodities, read_network
from anytime_sbb.io.networks.stated_network import Network
from anytime_sbb.meter import Meter
from anytime_sbb.model.errors import ModelError
from anytime_sbb.search.result import Result, StopReason


def run(options: argparse.Namespace) -> int:
    _check_destinations(options)
    network, commodities, graph, problem = read_problem(_inputs(options), options)
    with searching.scale_options(options) as scale:
        solver = open_solver(problem, options, searching.search_options(options) | scale)
        result = _described(solver.run(), problem, graph, solver._driver.meter)
    wants_json = options.json or str(options.output).lower().endswith(".json")
    entries_of = partial(_entries, network, commodities if wants_json else None)
    entries: Entry = {"flow": None} if result.x is None else entries_of(result)
    entries |= output.pool_field(result, options.pool_size, entries_of)
    try:  # The files come first and the report in any case, so that one's failure spares the other.
        written = write_files(
            (options.checkpoint, solver.save),
            (options.output, lambda path: _write(path, result, entries)),
            (options.plot, lambda path: _draw(path, graph, result)),
        )
    finally:
        solver._close()
        _report(result, network, entries, options)
    return int(result.x is None) if written else NOT_WRITTEN


def _inputs(options: argparse.Namespace) -> list[Any]:
    return [options.network, options.nodes, options.commodities, options.tiers]


def _check_destinations(options: argparse.Namespace) -> None:
    inputs = [path for path in _inputs(options) if path]
    check_checkpoint(options, inputs)
    if options.output is not None:
        check_destination(options.output, (".csv", ".json"), inputs)
    if options.plot is not None:
        from anytime_sbb.plot.figures import check_figure_path

        check_figure_path(options.plot, inputs)


def read_problem(
    files: list[Any], options: argparse.Namespace
) -> tuple[Network, Commodities | None, Any, Any]:
    """What the arcs, nodes, commodities and tiers state, and the graph and problem that follow."""
    from anytime_sbb.network import flow_problem
    from anytime_sbb.network.reading import graph_of

    arcs, nodes, pairs, tiers = files
    ways = {"tiers": tiers, "undirected": options.undirected, "encoding": options.encoding}
    network, commodities = read_network(
        arcs, nodes, pairs, columns=_columns(options.column), **ways
    )
    if commodities is None and not network.states_demands:
        remedy = "give them in a column or an attribute 'demand', as with --nodes NODES.csv"
        raise ModelError(f"{nodes or arcs}: there are no demands; {remedy}, or use --commodities")
    for doubt in network.doubts:
        complain("warning", doubt)
    with output.warnings_aloud():
        graph = graph_of(network)
        return network, commodities, graph, flow_problem(graph, commodities=commodities)


def _columns(settings: list[str]) -> dict[str, Any]:
    columns: dict[str, Any] = {NOTE: []}
    for setting in settings:
        ours, _, theirs = (part.strip() for part in setting.partition("="))
        if not theirs or (ours in columns and ours != NOTE):
            raise ModelError(
                f"--column takes OURS=THEIRS, once for each of ours, unlike {setting!r}"
            )
        columns[ours] = [*columns[NOTE], theirs] if ours == NOTE else theirs
        with contextlib.suppress(TypeError, ValueError):
            columns[ours] = float(columns[ours]) if not math.isnan(float(theirs)) else theirs
    return columns


def _described(result: Result, problem: Any, graph: Any, meter: Meter) -> Result:
    import networkx as nx

    from anytime_sbb.network.min_cost import described

    try:
        return described(result, problem, graph, meter)
    except (nx.NetworkXUnfeasible, nx.NetworkXUnbounded) as error:
        return Result(result, x=None, fun=None, gap=None, flow=None, pool=[], message=str(error))


def _entries(network: Network, commodities: Commodities | None, point: Any) -> Entry:
    """Of the result, or of one point of its pool."""
    entries = {"flow": arc_entries(network, point.graph)}
    if nodes := node_entries(network, point.graph):
        entries["nodes"] = nodes
    return entries | ({} if commodities is None else {"commodities": _routes(commodities, point)})


def _routes(commodities: Commodities, point: Any) -> list[Entry]:
    routes = []
    for k, (source, target, amount) in enumerate(commodities):
        arcs = [{"source": u, "target": v, "flow": x} for (u, v, _), x in point.flows.in_use(k)]
        routes.append({"source": source, "target": target, "amount": amount, "flow": arcs})
    return routes


def _report(result: Result, network: Network, entries: Entry, options: argparse.Namespace) -> None:
    if options.json:
        print(output.as_json(result, **entries))
    elif result.stop_reason in (StopReason.INFEASIBLE, StopReason.UNBOUNDED):
        print(f"{result.stop_reason}: {printable(result.message)}")
    else:
        lines, remarks = [], []
        for arc in entries["flow"] or []:
            u, v, back = arc["source"], arc["target"], arc.get("backflow", 0)
            ways = [(f"{u} -> {v}", arc["flow"])] * bool(arc["flow"] or not back)
            ways += [(f"{v} -> {u}", back)] * bool(back)
            size = f", size {arc['size']:.10g}" if network.tiers and "size" in arc else ""
            lines += ways
            paid = (arc["paid"] * (x / (arc["flow"] + back) if x else 0) for _, x in ways)
            remarks += [f"paid {cost:.10g}{size}" for cost in paid]
        output.print_summary(result, lines, "flows", remarks)
        for name, kind in (
            ("supplied", "supplies"),
            ("unmet", "unmet demands"),
            ("paid", "node costs"),
        ):
            listed = [
                (node["node"], node[name]) for node in entries.get("nodes", []) if name in node
            ]
            output.print_entries(listed, kind)
        output.print_pool(result, options.pool_size, partial(_amounts, network))


def _amounts(network: Network, point: Any) -> output.Entries:
    """What is in use. Parallel arcs are told apart by their place in the file."""
    counts = Counter(frozenset(arc[:2]) for arc in network.arcs)
    amounts = [
        (f"{u} -> {v}" + f" ({key})" * (counts[frozenset((u, v))] > 1), amount)
        for u, v, key, amount in point.graph.edges(keys=True, data="flow")
    ]
    for name in ("supplied", "unmet"):
        amounts += [(f"{node} {name}", amount) for node, amount in point[name].items()]
    return amounts


def _write(path: str, result: Result, entries: Entry) -> None:
    if Path(path).suffix.lower() == ".json":
        text = output.as_json(result, **entries) + "\n"
        replace_file(path, lambda draft: Path(draft).write_text(text, encoding="utf-8"))
    elif result.flow is None:
        complain("warning", f"there is no flow, so {path} was not written")
    else:
        rows = ranked(entries["pool"]) if "pool" in entries else entries["flow"]
        replace_file(path, lambda draft: write_table(draft, rows))


def _draw(path: str, graph: Any, result: Result) -> None:
    from anytime_sbb import plot
    from anytime_sbb.plot.figures import save

    if result.flow is None:
        complain("warning", f"there is no flow, so {path} was not written")
    else:
        save(plot.flow(graph, result), path)
