"""Reads a network from whatever holds it: text tables, a workbook, frames or GraphML."""

import os
from collections.abc import Hashable, Mapping
from typing import Any

from anytime_sbb.io.networks.columns import ARCS, COMMODITIES, NODES, TIERS, Naming, Schema
from anytime_sbb.io.networks.delimited import delimited_table
from anytime_sbb.io.networks.frames import frame_table
from anytime_sbb.io.networks.graphml import read_graphml
from anytime_sbb.io.networks.network_tables import commodities_of, network_of
from anytime_sbb.io.networks.stated_network import Network
from anytime_sbb.io.networks.table import Table
from anytime_sbb.io.networks.tier_tables import add_tiers
from anytime_sbb.io.networks.workbook import workbook_table
from anytime_sbb.model.errors import ModelError
from heuristics.compiled.kernels import without_collection

Commodities = list[tuple[Hashable, Hashable, float]]

_GRAPHML = (".graphml", ".graphmlz", ".xml")
_WORKBOOKS = (".xlsx", ".xlsm")


def read_network(
    arcs: Any,
    nodes: Any = None,
    commodities: Any = None,
    *,
    tiers: Any = None,
    undirected: bool = False,
    encoding: str | None = None,
    columns: Mapping[str, Any] | None = None,
) -> tuple[Network, Commodities | None]:
    """Raises ModelError, naming the place and the cause, and OSError if a file cannot be opened."""
    naming = Naming(columns, has_tiers=tiers is not None)

    def table(source: Any, schema: Schema) -> Table:
        if hasattr(source, "itertuples"):
            return frame_table(source, schema, naming)
        if not isinstance(source, str | os.PathLike):
            kind = type(source).__name__
            raise ModelError(f"the {schema.title} must be a path or a pandas frame, not {kind}")
        if _ends_in(source, (".xls", ".xlsb", ".ods", ".numbers")):
            raise ModelError(f"{source}: this kind of spreadsheet is not read; save it as .xlsx")
        path = os.fspath(source)
        sheet = _ends_in(path, _WORKBOOKS) and workbook_table(path, schema, naming, must_exist=True)
        return sheet or delimited_table(path, encoding, schema, naming)

    with without_collection():
        if not _ends_in(arcs, _GRAPHML):
            arc_table, node_table = (
                table(arcs, ARCS),
                None if nodes is None else table(nodes, NODES),
            )
            if nodes is None and _ends_in(arcs, _WORKBOOKS):
                node_table = workbook_table(os.fspath(arcs), NODES, naming, must_exist=False)
            network = network_of(arc_table, node_table, is_directed=not undirected)
        elif nodes is None:
            network = read_graphml(os.fspath(arcs), encoding, naming, undirected=undirected)
        else:
            raise ModelError(f"{arcs}: a GraphML file holds its own nodes; leave out --nodes")
        if tiers is not None:
            are_named = bool(naming.met & {("arcs", "tiers"), ("nodes", "tiers")})
            add_tiers(network, table(tiers, TIERS), are_named=are_named)
        listed = (
            None
            if commodities is None
            else commodities_of(table(commodities, COMMODITIES), network)
        )
    naming.check_all_used()
    return network, listed


def _ends_in(source: Any, endings: tuple[str, ...]) -> bool:
    is_path = isinstance(source, str | os.PathLike)
    return is_path and str(os.fspath(source)).lower().removesuffix(".gz").endswith(endings)
