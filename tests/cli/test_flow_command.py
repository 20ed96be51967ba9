import csv
import errno
import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

import anytime_sbb as sbb
from anytime_sbb.cli import main

ROOT = Path(__file__).parents[2]
PIPELINE = [str(ROOT / "examples" / f"pipeline_{name}.csv") for name in ("arcs", "nodes")]
NODES = "node,demand\na,-10\nb,10\n"


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture
def flow(tmp_path, monkeypatch, capsys):
    """Runs the command in a scratch folder, and gives the status, the output and the errors."""
    monkeypatch.chdir(tmp_path)

    def flow(*flags, arcs="source,target\na,b\n", nodes=NODES):
        Path("arcs.csv").write_text(arcs, encoding="utf-8")
        Path("nodes.csv").write_text(nodes, encoding="utf-8")
        status = main(["flow", "arcs.csv", "--nodes", "nodes.csv", "--quiet", *flags])
        return status, *capsys.readouterr()

    return flow


def test_the_example_shares_a_trunk(capsys):
    assert main(["flow", PIPELINE[0], "--nodes", PIPELINE[1], "--json"]) == 0
    answer = strict_json(capsys.readouterr().out)
    # Enumerating the spanning trees gives the same value.
    assert answer["stop_reason"] == "optimal" and answer["fun"] == pytest.approx(1250.255061)
    assert list(answer["flow"][2].values())[:3] == ["West Hub", "East Hub", 112]
    assert sum(arc["paid"] for arc in answer["flow"]) == pytest.approx(answer["fun"])


def test_parallel_arcs_keep_their_order(flow):
    arcs = "source,target,capacity,weight,fixed\na,b,,3,\nb,a,,1,\na,b,6,1,2\na,b,,0,99\n"
    status, out, _ = flow("--json", "--output", "flows.CSV", arcs=arcs)
    assert status == 0 and strict_json(out)["fun"] == pytest.approx(20)
    assert [arc["flow"] for arc in strict_json(out)["flow"]] == [4, 0, 6, 0]
    rows = ["source,target,flow,paid", "a,b,4.0,12.0", "b,a,0.0,0.0", "a,b,6.0,8.0", "a,b,0.0,0.0"]
    assert Path("flows.CSV").read_text().splitlines() == rows


def test_graphml_is_solved(tmp_path, capsys):
    graph = nx.DiGraph([("a", "b", {"coefficient": 2, "exponent": 0.5})])
    nx.set_node_attributes(graph, {"a": -9, "b": 9}, "demand")
    nx.write_graphml(graph, tmp_path / "net.GraphML.gz")
    assert main(["flow", str(tmp_path / "net.GraphML.gz"), "--json"]) == 0
    assert strict_json(capsys.readouterr().out)["fun"] == pytest.approx(6)


@pytest.mark.parametrize(
    ("arcs", "reason", "cause"),
    [
        ("source,target,capacity\na,b,4\n", "infeasible", "at most 4"),
        ("source,target,weight\na,b,1\nb,a,-2\n", "unbounded", "cycle"),
    ],
)
def test_without_a_flow_the_cause_is_printed(flow, arcs, reason, cause):
    status, out, err = flow("--output", "flows.csv", "--plot", "flow.png", arcs=arcs)
    assert status == 1 and out.startswith(reason) and cause in out
    assert err.count("not written") == 2 and not list(Path().glob("flow*"))
    status, out, _ = flow("--json", "--output", "flows.json", arcs=arcs)
    answer = strict_json(out)
    assert status == 1 and answer == strict_json(Path("flows.json").read_text())
    assert answer["stop_reason"] == reason and cause in answer["message"]
    assert answer["flow"] is answer["fun"] is answer["bound"] is None


def test_a_convex_cost_is_refused_with_its_line(flow):
    status, _, err = flow(arcs="source,target,coefficient,exponent\na,b,1,0.5\na,b,1,2\n")
    assert status == 2 and "line 3" in err and "concave" in err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--output", "./nodes.csv"], "will not be overwritten"),
        (["--output", "missing/flows.csv"], "No such file"),
        (["--output", "flows.xlsx"], "unknown extension"),
        (["--plot", "flow.doc"], "unknown extension"),
        (["--option", "weight=fixed"], "unknown option"),
    ],
)
def test_bad_flags_are_refused_before_the_search(flow, flags, words):
    status, out, err = flow(*flags)
    assert (status, out) == (2, "") and words in err and Path("nodes.csv").read_text() == NODES


def test_a_dead_end_and_a_garbled_name_get_warnings(flow):
    garbled = "Омск".encode("cp1251").decode("cp1252")
    status, _, err = flow(arcs=f"source,target\na,b\na,{garbled}\n")
    assert status == 0 and f"no flow can pass node '{garbled}'" in err and "as UTF-8" in err
    assert flow(arcs="source,target,weight\na,Köln,1\nKöln,b,1\n")[2] == ""


def test_a_table_needs_its_nodes(capsys):
    assert main(["flow", PIPELINE[0]]) == 2 and "--nodes" in capsys.readouterr().err


def test_missing_matplotlib_names_the_extra(flow, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    status, out, err = flow("--plot", "flow.png")
    assert (status, out) == (2, "") and "[plot]" in err
    with pytest.raises(ImportError, match=r"\[plot\]"):
        sbb.plot.flow(nx.DiGraph(), sbb.Result(flow={}))


def test_names_stay_text_everywhere(flow):
    u, v = "=1+1;@A1", "$x^{$ <b>\x1b[2J"
    tables = {"arcs": f"source,target\n{u},{v}\n", "nodes": f"node,demand\n{u},-1\n{v},1\n"}
    status, out, _ = flow("--output", "flows.csv", "--plot", "flow.svg", **tables)
    assert status == 0 and "\x1b" not in out and r"$x^{$ <b>\x1b[2J" in out
    assert list(csv.reader(Path("flows.csv").read_text().split("\n")))[1][:2] == ["'=1+1;'@A1", v]
    assert ElementTree.parse("flow.svg").getroot().tag.endswith("svg")


def test_the_command_loads_neither_networkx_nor_matplotlib_until_needed():
    code = "import sys, anytime_sbb.cli; print({'networkx', 'matplotlib'} & set(sys.modules))"
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=100)
    assert done.stdout.strip() == "set()"


def drawn(ax, label):
    return next(marks for marks in ax.collections if marks.get_label().startswith(label))


def test_the_picture_shows_amounts_directions_and_roles():
    graph = nx.DiGraph([("a", "b"), ("a", "c"), ("c", "b")])
    nx.set_node_attributes(
        graph, {"a": {"pos": (9, 9)}, "b": {"pos": (1, 0)}, "c": {"x": 1, "y": 1}}
    )
    result = sbb.Result(flow={"a": {"b": 5, "c": 0}, "c": {"b": -2}})
    ax = sbb.plot.flow(graph, result, pos={"a": (0, 0)})
    assert drawn(ax, "supply").get_offsets().tolist() == [[0, 0]]
    assert drawn(ax, "demand").get_offsets().tolist() == [[1, 0], [1, 1]]
    wide, narrow = drawn(ax, "flow").get_linewidths()
    assert wide > narrow and len(drawn(ax, "unused").get_segments()) == 1
    arrows = next(marks for marks in ax.collections if hasattr(marks, "U"))
    assert np.sign([arrows.U, arrows.V]).T.tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(("nodes", "pos"), [(1, None), (8, None), (8, {0: (3, 3)}), (400, None)])
def test_nodes_without_positions_are_laid_out_apart(nodes, pos):
    graph = nx.DiGraph((0, leaf) for leaf in range(1, nodes - 1))
    graph.add_node("alone")
    result = sbb.Result(flow={u: dict.fromkeys(graph[u], 0) for u in graph})
    points = drawn(sbb.plot.flow(graph, result, pos), "junction").get_offsets()
    assert np.isfinite(points).all() and len(np.unique(points.data, axis=0)) == nodes


@pytest.mark.parametrize(
    ("flows", "pos", "message"),
    [
        (None, None, "no flow"),
        ({1: {}}, None, "not one of this graph"),
        ({1: {2: 1}}, {1: "here"}, "position of node 1"),
    ],
)
def test_what_cannot_be_drawn_is_named(flows, pos, message):
    with pytest.raises(sbb.ModelError, match=message):
        sbb.plot.flow(nx.DiGraph([(1, 2)]), sbb.Result(flow=flows), pos)


def test_a_failed_table_spares_the_picture_and_the_result(flow, monkeypatch):
    def full_disk(path, flows):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("anytime_sbb.cli.flow_command.write_table", full_disk)
    status, out, err = flow("--json", "--output", "flows.csv", "--plot", "flow.svg")
    assert status == 2 and "flows.csv could not be written: No space" in err
    assert strict_json(out)["flow"][0]["flow"] == 10 and Path("flow.svg").exists()


def test_undirected_graphml_keeps_its_defaults(tmp_path, capsys):
    path = tmp_path / "roads.graphml"
    path.write_text("""<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="need" for="node" attr.name="demand"><default>1</default></key>
<key id="toll" for="edge" attr.name="fixed"><default>304</default></key>
<key id="rate" for="all" attr.name="weight"><default>3</default></key>
<graph edgedefault="undirected">
<node id="mill"><data key="need">-2</data></node><node id="town"/><node id="farm"/>
<edge source="town" target="mill"/>
<edge source="town" target="farm" directed="false"><data key="rate">7</data></edge>
<edge source="farm" target="mill" directed="true"><data key="toll">0</data></edge>
</graph></graphml>""")
    assert main(["flow", str(path)]) == 2 and "--undirected" in capsys.readouterr().err
    assert main(["flow", str(path), "--undirected", "--json", "--quiet"]) == 0
    answer = strict_json(capsys.readouterr().out)
    assert answer["fun"] == pytest.approx(304 + 2 * 3)
    assert [(arc["flow"], arc["backflow"]) for arc in answer["flow"]] == [(0, 1), (0, 0), (0, 1)]


def test_commodities_columns_and_a_checkpoint(flow):
    Path("pairs.csv").write_text("origin;destination;traffic\na;b;9\nb;a;16\n")
    flags = ["--commodities", "pairs.csv", "--undirected", "--checkpoint", "run.npz", "--resume"]
    flags += ["--column", "coefficient=km", "--column", "exponent=0.5", "--output", "out.csv"]
    tables = {"arcs": "from,to,km,road\na,b,2,=gravel\n", "nodes": "node,x,y\na,0,0\n"}
    assert flow(*flags, "--max-iter", "0", **tables)[0] == 0 and Path("run.npz").exists()
    status, out, err = flow(*flags, "--json", **tables)
    assert (status, err) == (0, "") and strict_json(out)["stop_reason"] == "optimal"
    assert strict_json(out)["commodities"][1]["flow"] == [
        {"source": "b", "target": "a", "flow": 16}
    ]
    rows = ["source,target,flow,backflow,paid,road", "a,b,9.0,16.0,10.0,'=gravel"]
    assert Path("out.csv").read_text().splitlines() == rows


def test_the_district_heating_example_goes_from_a_workbook_to_a_picture(tmp_path, capsys):
    flags = [
        "--undirected",
        "--column",
        "coefficient=Length",
        "--column",
        "exponent=0.5",
        "--quiet",
    ]
    picture = str(tmp_path / "heat.svg")
    assert (
        main(["flow", str(ROOT / "examples/district_heating.xlsx"), *flags, "--plot", picture]) == 0
    )
    out, err = capsys.readouterr()
    assert out.startswith("optimal") and "2 of 3 supplies" in out and "unmet" in out and not err
    assert all(mark in Path(picture).read_text() for mark in ("closed supply", "unmet demand"))


def test_tiers_give_each_pipe_its_size(flow):
    Path("pipes.csv").write_text("tiers,size,price,DN\npipe,8,3,50\npipe,40,5,80\n")
    arcs = "source,target,tiers,length,weight\na,b,pipe,2,\na,b,,,1.5\n"
    status, out, _ = flow("--tiers", "pipes.csv", "--output", "flow.json", arcs=arcs)
    assert status == 0 and "value   9\n" in out and "paid 6, size 8" in out
    pipe, truck = strict_json(Path("flow.json").read_text())["flow"]
    assert (pipe["flow"], pipe["size"], pipe["tier DN"], truck["flow"]) == (8, 8, "50", 2)
    assert flow("--tiers", "pipes.csv", "--output", "pipes.csv", arcs=arcs)[0] == 2


def test_tiers_that_allow_no_flow_are_named(flow):
    Path("pipes.csv").write_text("least,size,price\n20,80,3\n")
    status, out, _ = flow("--tiers", "pipes.csv", "--pool-size", "2")
    assert status == 1 and "between 0 and 20" in out


def test_the_pool_is_printed_and_written(flow):
    arcs = "source,target,fixed,rank\na,b,1,x\na,b,2,y\na,b,3,z\n"
    out = flow("--pool-size", "2", "--output", "pool.csv", arcs=arcs)[1]
    assert "2  2  a -> b (line 2) = 0, a -> b (line 3) = 10" in out
    rows = list(csv.DictReader(Path("pool.csv").read_text().splitlines()))
    used = [(row["rank"], row["fun"], row["rank (input)"]) for row in rows if float(row["flow"])]
    assert used == [("1", "1.0", "x"), ("2", "2.0", "y")]
    pool = strict_json(flow("--pool-size", "2", "--json", arcs=arcs)[1])["pool"]
    assert [[arc["flow"] for arc in point["flow"]] for point in pool] == [[10, 0, 0], [0, 10, 0]]
