import contextlib
import gzip
import random
from pathlib import Path

import pytest
from catalogue import long

from anytime_sbb import ModelError
from anytime_sbb.io.networks import table
from anytime_sbb.io.networks.network_file import read_network
from anytime_sbb.network.reading import graph_of

EXAMPLES = Path(__file__).parents[3] / "examples"
ARCS = "source,target,capacity,weight\nZürich,hub,1500,0.5\nhub,Köln,,2\n"
NODES = "node,demand\nZürich,-7.5\nKöln,7.5\n"


@pytest.fixture
def read(tmp_path):
    def read(arcs=ARCS, nodes=NODES):
        paths = tmp_path / "arcs.csv", tmp_path / "nodes.csv"
        for path, content in zip(paths, (arcs, nodes), strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_network(*paths)[0]

    return read


def each_line(template):
    return lambda text: "".join(template.format(line) for line in text.splitlines())


SAVED_AS = {
    "plain": str,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "Unicode text": lambda text: text.replace(",", "\t").encode("utf-16"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: each_line('"{}"\n')(text.replace(",", '","')).replace(
        ".", ","
    ),
    "sep line": lambda text: "sep=:\n" + text.replace(",", ":"),
    "title": lambda text: 'Plan for 12" pipes, by source; draft\n,,\n' + text,
    "capitals": lambda text: text[: text.index("\n")].upper() + text[text.index("\n") :],
    "empty rows": each_line("{}\n\n,,,\n"),
    "spaces": lambda text: text.replace(",", " ,\xa0"),
    "spaces around quotes": lambda text: text.replace("hub", ' "hub" '),
    "empty margins": each_line(",{},,\n"),
    "remarks": each_line("{},#why\n"),
    "decomposed letters": lambda text: text.replace("ü", "u\u0308").replace("-", "\u2212"),
}


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_the_network_is_the_same_however_it_was_saved(read, save):
    network = read(save(ARCS), save(NODES))
    assert network.nodes == {"Zürich": {"demand": -7.5}, "Köln": {"demand": 7.5}, "hub": {}}
    assert [(arc.source, arc.target, arc.numbers) for arc in network.arcs] == [
        ("Zürich", "hub", {"capacity": 1500, "weight": 0.5}),
        ("hub", "Köln", {"weight": 2}),
    ]


def two_weights(delimiter, first, second):
    text = f'source|target|weight\nZürich|Köln|"{first}"\nZürich|Köln|"{second}"\n'
    return text.replace("|", delimiter)


@pytest.mark.parametrize(
    ("delimiter", "cell", "other", "value"),
    [
        (",", "1.234", "1", 1.234),
        (";", "1.234", "0.5", 1.234),
        (";", "1,234", "0,5", 1.234),
        (";", "0,234", "1", 0.234),
        (";", "1.2340", "1", 1.234),
        (";", "1.234,5", "1", 1234.5),
        (",", "1,234.5", "1", 1234.5),
        (",", "1,234,567", "1", 1234567),
        (";", "1\u202f234,5", "1", 1234.5),
        (";", "-1'234", "1", -1234),
        (";", "1,5E+03", "1", 1500),
    ],
)
def test_a_number_with_one_meaning_is_read(read, delimiter, cell, other, value):
    assert read(two_weights(delimiter, cell, other)).arcs[0].numbers == {"weight": value}


@pytest.mark.parametrize(
    ("delimiter", "cell", "other"),
    [
        (",", "1,234", "1"),
        (",", "1,234", "0.5"),
        (",", "1.234", "0,5"),
        (";", "1,234", "1"),
        (";", "1.234", "1"),
        (";", "1.234", "0,5"),
        ("\t", "1.234", "2.000.000"),
    ],
)
def test_a_possible_thousands_separator_is_refused(read, delimiter, cell, other):
    with pytest.raises(ModelError, match=rf"arcs.csv, line 2: weight: '{cell}' is ambiguous"):
        read(two_weights(delimiter, cell, other))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("capacity", "capacty", "line 1: unknown column 'capacty' .did you mean 'capacity'"),
        ("capacity", "Weight", "line 1: the column 'weight' appears twice"),
        ("capacity", "", "line 2: the cell '1500' is in a column without a name"),
        ("source", "whence", "line 1: no column 'source'"),
        ("weight", "exponent", "no arc has the 'coefficient'"),
        ("0.5", "0,5", "line 2: expected 4 cells, but found 5"),
        (",,2", ",1,500,", "line 3: expected 4 cells, but found 5"),
        (",,2", ",2", "line 3: expected 4 cells, but found 3"),
        ("0.5", "nan", "line 2: weight: 'nan' is not a number"),
        ("0.5", "1e999", "line 2: weight: '1e999' is infinite"),
        ("1500", "-1", "line 2: the capacity -1 is below the lower bound 0"),
        ("hub,K", ",K", "line 3: the source is empty"),
        ("hub,K", "Hub,K", "line 3: node 'Hub' looks like 'hub'"),
        ("hub,K", '"hub,K', "line 3: a quotation mark is misplaced or never closed"),
        (ARCS, "", "the file is empty"),
        (ARCS, "source,target\n", "there are no arcs"),
    ],
)
def test_a_fault_among_the_arcs_is_named(read, old, new, message):
    with pytest.raises(ModelError, match=f"arcs.csv.*{message}"):
        read(ARCS.replace(old, new))


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        (NODES + "Köln,1\n", "line 4: node 'Köln' is already listed on line 3"),
        (NODES + "Bonn,1\n", "line 4: node 'Bonn' has the demand 1, but is in no arc"),
        ("node,demand,x,y\nhub,0,1,\n", "line 2: a position needs both x and y"),
        ("node,supply\nhub,-1\n", "line 2: the supply must be at least 0"),
        ('node,demand,note\nZürich,-1,"\nKöln,1,"\n', "line 2: .* runs over several lines"),
    ],
)
def test_a_fault_among_the_nodes_is_named(read, nodes, message):
    with pytest.raises(ModelError, match=f"nodes.csv, {message}"):
        read(nodes=nodes)


def test_listed_names_may_differ_by_case_alone(read):
    assert read("source,target\na,A\n", "node,demand\na,-1\nA,1\n").nodes["A"] == {"demand": 1}


def test_the_columns_add_up_to_the_cost(read):
    arcs = "source,target,capacity,lower,weight,fixed,coefficient,exponent\n"
    arcs += "Zürich,Köln,inf,1,2,10,3,0.5\nZürich,Köln,9,,,,3,\n"
    first, second = graph_of(read(arcs))["Zürich"]["Köln"].values()
    cost = first.pop("cost")
    assert first == {"lower": 1, "weight": 2} and (cost(0), cost(4)) == (0, 16)
    assert second["capacity"] == 9 and second["cost"](4) == 12


def test_the_rows_are_limited(read, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 1)
    with pytest.raises(ModelError, match="line 3: more than the limit of 1 rows"):
        read()


@pytest.mark.parametrize("count", [100, long(400)])
def test_damaged_tables_are_read_or_refused(read, count):
    rng = random.Random(0)
    tables = [(EXAMPLES / f"pipeline_{name}.csv").read_bytes() for name in ("arcs", "nodes")]
    pieces = [b"", b"sep=", b"1e400", b"\xff\xfe", *(bytes([c]) for c in b'",;\t\r\n\0 .-9e\x85')]
    for _ in range(count):
        damaged = [bytearray(content) for content in tables]
        for content in rng.choices(damaged, k=rng.randint(1, 3)):
            start = rng.choice([0, *rng.sample(range(len(content)), 9)])
            content[start : start + rng.randrange(3)] = rng.choice(pieces)
        with contextlib.suppress(ModelError):
            network = read(*damaged)
            assert graph_of(network).number_of_edges() == len(network.arcs)


def test_the_first_row_at_fault_is_named_whatever_its_column(read):
    with pytest.raises(ModelError, match="line 3: the capacity 1 is below"):
        read("source,target,capacity,lower\na,b,1,0\na,b,1,2\n,b,x,0\n", "node\na\n")


@pytest.mark.parametrize("last", ["a;b;2,5;x", '"a";"b";"2,5";"x;"', 'a;b;"2,5" ;"x\ny"'])
def test_a_long_table_is_read_alike_whatever_its_last_row(read, last):
    rows = "".join(f" a ;b;{k},5;\n\n;;;\n" for k in range(1200))
    arcs = read(f"source;target;weight;road\n{rows}{last}\n", "node\na\n").arcs
    expected = [("a", "b", f"line {3 * k + 2}", {"weight": k + 0.5}, {}) for k in range(1200)]
    assert arcs[:-1] == expected and arcs[-1][:4] == ("a", "b", "line 3602", {"weight": 2.5})
