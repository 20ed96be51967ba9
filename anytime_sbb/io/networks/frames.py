"""Reads a table from a pandas frame, whose index may hold some of its columns."""

import itertools
from typing import Any

import numpy as np

from anytime_sbb.io.networks.columns import NODES, Naming, Schema
from anytime_sbb.io.networks.table import Table, columns_under, tidy, without_empty_rows
from anytime_sbb.io.syntax import faults_of

_Column = tuple[str, list]


def frame_table(frame: Any, schema: Schema, naming: Naming) -> Table:
    columns = [(_title(name), _cells(values)) for name, values in frame.items()]
    columns = _named_levels(frame.index, columns) + columns
    found = naming.places([name for name, _ in columns], schema)
    if not found.keys() & schema.required:
        columns = _labels(frame.index, schema) + columns
    names, place = [name for name, _ in columns], f"the frame of {schema.title}"
    lines, cells = without_empty_rows(np.arange(len(frame)) + 1, [own for _, own in columns])
    with faults_of(place, "row"):
        header = naming.resolve(names, schema, 0)
        return Table(place, "row", ",", header, columns_under(header, names, lines, cells))


def _title(name: Any) -> str:
    """An aggregation gives names of several levels, of which some are blank."""
    return tidy(" ".join(map(str, name)) if isinstance(name, tuple) else str(name))


def _cells(values: Any) -> list:
    cells = values.tolist()
    for k in np.flatnonzero(values.isna()).tolist():
        cells[k] = ""
    return cells


def _named_levels(index: Any, columns: list[_Column]) -> list[_Column]:
    """Without those that repeat a column, as after `set_index(..., drop=False)`."""
    named = [(k, _title(name)) for k, name in enumerate(index.names) if name is not None]
    levels = [(name, _cells(index.get_level_values(k))) for k, name in named]
    return [level for level in levels if level not in columns]


def _labels(index: Any, schema: Schema) -> list[_Column]:
    """The nodes or the arcs' ends, as a frame has them that is made from a networkx view."""
    if index.nlevels == 1:
        labels = _cells(index)
    else:  # pandas splits tuples into levels, and pads the short ones with NaN.
        are_set = index.to_frame(allow_duplicates=True).notna().to_numpy().tolist()
        labels = [*map(tuple, map(itertools.compress, index.tolist(), are_set))]
    if schema == NODES:
        return [("node", labels)]
    are_edges = all(isinstance(label, tuple) and len(label) in (2, 3) for label in labels)
    if "source" not in schema.required or not are_edges or any(index.names):
        return []
    return [(end, [label[k] for label in labels]) for k, end in enumerate(("source", "target"))]
