"""`network.read`, on tables, frames and workbooks."""

import sys
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest

from anytime_sbb import ModelError
from anytime_sbb.network import min_concave_cost_flow, read

ARCS = [["From", "To", "Length", "Road"], [1, 2, 4, "gravel"], [3, 2, 1.5, None], [1, 3, 5, "007"]]
NODES = [
    ["ID", "Demand", "Supply", "Fixed", "Weight", "Penalty", "Capacity"],
    [1, None, "inf", 2, 0.5, None, 3],
    [2, 1, None, None, None, None, None],
    [3, 3, None, None, None, 4, None],
]
COLUMNS = {"coefficient": "Length", "exponent": 0.5}
# The plant sends its 3 units through node 2, and one of node 3's stays unmet.
OPTIMUM = 2 + 1.5 + 4 * 3**0.5 + 1.5 * 2**0.5 + 4

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def text(rows, name, **options):
    frame(rows).to_csv(name, **options)
    return name


def workbook(sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save("net.xlsx")
    return Path("net.xlsx")


SOURCES = {
    "frames": lambda: (frame(ARCS), frame(NODES)),
    "indexed frames": lambda: (frame(ARCS).set_index(["From", "To"]), frame(NODES).set_index("ID")),
    "unnamed index": lambda: (frame(ARCS), frame(NODES).set_index("ID").rename_axis(None)),
    "repeated index": lambda: (
        frame(ARCS).set_index(["From", "To"], drop=False),
        frame(NODES).set_index("ID", drop=False),
    ),
    "appended index": lambda: (frame(ARCS).set_index("From", append=True), frame(NODES)),
    "unnamed pairs": lambda: (
        frame(ARCS).set_index(["From", "To"]).rename_axis([None, None]),
        frame(NODES).set_index("ID").rename_axis("town"),
    ),
    "levels of names": lambda: (
        frame(ARCS).set_axis(pd.MultiIndex.from_product([ARCS[0], [""]]), axis=1),
        frame(NODES),
    ),
    "nullable frames": lambda: (frame(ARCS).convert_dtypes(), frame(NODES).convert_dtypes()),
    "text": lambda: (text(ARCS, "a.csv"), text(NODES, "n.csv", sep=";", decimal=",")),
    "workbook": lambda: (
        workbook({"about": [["A plan"]], "n": NODES, "a": [["Title"], [], *ARCS]}),
    ),
    "workbook and text": lambda: (workbook({"a": ARCS}), text(NODES, "n.csv")),
}


@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
def test_the_graph_needs_no_keywords(source):
    G = read(*source(), undirected=True, columns=COLUMNS)
    result = min_concave_cost_flow(G)
    assert result.fun == pytest.approx(OPTIMUM) and list(result.unmet.values()) == [1]
    assert [road for *_, road in result.graph.edges(data="Road")] == ["gravel", None]
    assert set(G.graph["flow_keywords"]) == {"supply", "penalty", "node_cost", "node_capacity"}


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize(
    "nodes",
    [[(0, 0), (0, 1), (1, 1)], [("a", ""), ("a", "in"), ("b", "")], ["well", (0, 1), 7], [3, 1, 2]],
    ids=["pairs", "texts", "mixed", "numbers"],
)
def test_a_graph_comes_back_from_its_frames(kind, nodes):
    G = kind()
    for node, demand in zip(nodes, [-3, 1, 2], strict=True):
        G.add_node(node, demand=demand, place=np.array([demand, 0.5]))
    nx.add_path(G, nodes, weight=2)
    on_nodes = pd.DataFrame.from_dict(dict(G.nodes), orient="index")
    for arcs in (nx.to_pandas_edgelist(G), pd.DataFrame.from_dict(dict(G.edges), orient="index")):
        back = read(arcs, on_nodes)
        assert dict(back.nodes(data="demand")) == dict(G.nodes(data="demand"))
        assert list(back.edges(data="weight")) == list(G.edges(data="weight"))


def test_tuples_of_different_lengths_lose_their_padding():
    ends = [("a",), ("a", 1)]
    nodes = pd.DataFrame({"demand": [-2, 2]}, pd.MultiIndex.from_tuples(ends))
    G = read(frame([["source", "target"], ends]), nodes)
    assert list(G.nodes(data="demand")) == [(ends[0], -2), (ends[1], 2)]


def test_the_levels_of_an_index_may_be_the_places_of_its_nodes():
    nodes = pd.DataFrame({"x": [0, 4], "y": [1, 1], "demand": [-2, 2]}).set_index(["x", "y"])
    G = read(frame([["source", "target"], [(0, 1), (4, 1)]]), nodes)
    assert G.nodes[4, 1] == {"demand": 2, "x": 4, "y": 1}


def test_a_column_of_numbers_can_scale_a_curve():
    G = read(text(ARCS, "a.csv"), undirected=True)
    assert G["1"]["3"]["line 4"] == {"Length": 5.0, "Road": "007"}
    pairs = [("1", "2", 4)]
    assert min_concave_cost_flow(G, cost=abs, scale="Length", commodities=pairs).fun == 16


@pytest.mark.parametrize(("encoding", "name"), [("cp1250", "Łódź"), ("shift_jis", "東京")])
def test_a_code_page_is_named(encoding, name):
    Path("a.csv").write_text(f"source,target\ns,{name}\n", encoding)
    assert list(read("a.csv", encoding=encoding)) == ["s", name]


def test_a_merged_cell_counts_in_each_of_its_rows():
    rows = [["source", "target", "weight"], ["a", "b", 7], [None, "c", None], ["b", "c", None]]
    path = workbook(
        {"a": rows}, lambda book: [book["a"].merge_cells(r) for r in ("A2:A3", "C2:C3")]
    )
    assert list(read(path).edges(data="weight")) == [("a", "b", 7), ("a", "c", 7), ("b", "c", None)]


def with_weight(cell):
    return [["source", "target", "weight"], ["a", "b", cell]]


@pytest.mark.parametrize(
    ("source", "keywords", "message"),
    [
        (
            lambda: workbook({"a": with_weight("#N/A")}),
            {},
            "sheet 'a', row 2: weight: '#N/A' is not",
        ),
        (lambda: workbook({"a": with_weight("=2*3")}), {}, "row 2: a formula has no stored result"),
        (lambda: workbook({"a": with_weight(True)}), {}, "'True' is not a number"),
        (lambda: workbook({"old": ARCS, "new": ARCS}), {}, "name the right one 'arcs'"),
        (lambda: workbook({"a": NODES}), {}, "no column 'source'"),
        (lambda: text(ARCS, "a.xlsx"), {}, "not an .xlsx workbook"),
        (lambda: text(ARCS, "a.xls"), {}, "save it as .xlsx"),
        (lambda: frame(with_weight("dear")), {}, "the frame of arcs, row 1: weight"),
        (lambda: frame(ARCS).rename_axis("From"), {}, "'from' appears twice"),
        (lambda: frame(ARCS).set_index(["Road", "Length"])[[]], {}, "no column 'source'"),
        (lambda: [["a", "b"]], {}, "a path or a pandas frame, not list"),
        (lambda: text(ARCS, "a.csv"), {"encoding": "klingon"}, "not a known text encoding"),
        (lambda: frame(ARCS), {"columns": {"weight": "km"}}, "weight=km: no table"),
        (lambda: frame(ARCS), {"columns": {"price": "Length"}}, "none of our columns"),
        (lambda: frame(ARCS).rename(columns={"Length": "cost"}), {}, "--column weight=cost"),
    ],
)
def test_a_fault_is_named(source, keywords, message):
    with pytest.raises(ModelError, match=message):
        read(source(), **keywords)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Fixed cost", "fixed='Fixed cost'"),
        ("demand", "another table"),
        ("coefficient", "exponent"),
        ("Heat loss", "no loss or gain.*note='Heat loss'"),
    ],
)
def test_a_column_that_looks_meant_draws_a_warning(name, message):
    with pytest.warns(UserWarning, match=message):
        read(frame(ARCS).rename(columns={"Length": name}))


def test_a_note_is_only_carried_along():
    G = read(frame(with_weight(3)), columns={"note": "weight"})
    assert G["a"]["b"]["row 1"] == {"weight (input)": 3}


def test_a_missing_reader_names_the_extra(monkeypatch):
    path = workbook({"a": ARCS})
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"\[xlsx\]"):
        read(path)
