"""Workbooks as other programs write them, and bloated ones."""

import datetime
import zipfile

import openpyxl
import pytest

from anytime_sbb import ModelError
from anytime_sbb.io.networks import workbook, xlsx_cells
from anytime_sbb.network import read

pytestmark = pytest.mark.filterwarnings("error")

SHEET, STALE = "xl/worksheets/sheet1.xml", '<calcPr fullCalcOnLoad="1"/>'


def text(value, place=""):
    reference = f' r="{place}"' if place else ""
    return f'<c{reference} t="inlineStr"><is><t>{value}</t></is></c>'


def formula(result):
    return f"<c><f>Z1*2</f><v>{result}</v></c>"


def row(*cells, line=""):
    reference = f' r="{line}"' if line else ""
    return f"<row{reference}>{''.join(c if c[0] == '<' else text(c) for c in cells)}</row>"


HEADER = row("source", "target", "weight")


@pytest.fixture
def written(tmp_path):
    def relations(**targets):
        each = (f'<Relationship Id="{k}" Type="t/{k}" Target="{v}"/>' for k, v in targets.items())
        return f"<Relationships>{''.join(each)}</Relationships>"

    def write(rows, *, after="", book="", strings="", styles="", before=""):
        listed = '<sheets><sheet name="a" xmlns:r="r" r:id="worksheet"/></sheets>'
        parts = {
            "_rels/.rels": relations(officeDocument="xl/workbook.xml"),
            "xl/_rels/workbook.xml.rels": relations(
                worksheet=f"/{SHEET}", sharedStrings="strings.xml", styles="styles.xml"
            ),
            "xl/workbook.xml": f"<workbook>{listed}{book}</workbook>",
            "xl/strings.xml": f"<sst>{strings}</sst>",
            "xl/styles.xml": f"<styleSheet><cellXfs>{styles}</cellXfs></styleSheet>",
            SHEET: f"{before}<worksheet><sheetData>{rows}</sheetData>{after}</worksheet>",
        }
        with zipfile.ZipFile(tmp_path / "net.xlsx", "w") as archive:
            for name, content in parts.items():
                archive.writestr(name, content)
        return tmp_path / "net.xlsx"

    return write


def weights(path):
    return [weight for *_, weight in read(path).edges(data="weight")]


def with_results(*results):
    return HEADER + "".join(row("a", "b", formula(result)) for result in results)


@pytest.mark.parametrize("book", [STALE, '<calcPr calcMode="manual" calcOnSave="0"/>'])
def test_placeholders_for_results_are_refused(written, book):
    with pytest.raises(ModelError, match=r"row 2: a formula has the stored result 0.*recalculate"):
        read(written(with_results(0, 0), book=book))


def test_true_results_are_read(written):
    assert weights(written(with_results(0, 0))) == [0, 0]
    assert weights(written(with_results(6, 2.5), book=STALE)) == [6, 2.5]
    with pytest.warns(UserWarning, match="row 2: .*'weight' is taken as 0") as caught:
        assert weights(written(with_results(0, 0, 6), book=STALE)) == [0, 0, 6]
    assert len(caught) == 1


@pytest.mark.parametrize("result", ["", 0])
def test_a_carried_formula_that_was_never_computed_is_empty(written, result):
    rows = row("source", "target", "km") + row("a", "b", formula(result))
    with pytest.warns(UserWarning, match="'km' is taken as empty"):
        assert read(written(rows, book=STALE))["a"]["b"]["row 2"] == {}


def test_a_formula_above_the_table_or_with_an_empty_result_does_not_count(written):
    rows = row("Total", formula(0)) + HEADER + row("a", "b", '<c t="str"><f>""</f><v/></c>')
    assert weights(written(rows, book=STALE)) == [None]


def test_the_work_goes_by_the_cells_that_hold_something(written, monkeypatch):
    sizes, rows_under = [], workbook.rows_under

    def counting(header, names, records):
        records = list(records)
        sizes.extend([len(names), *(len(cells) for _, cells in records)])
        return rows_under(header, names, records)

    monkeypatch.setattr(workbook, "rows_under", counting)
    unused = [f"Column{k}" for k in range(2000)]
    rows = row("source", "target", *unused, text("weight", "XFD5000"), line=5000)
    rows += row("a", "b", '<c r="XFD5001"><v>3</v></c>') + row('<c r="XFC9" s="1"/>') * 1000
    rows += row(text("c", "B1048576"), line=1048576)
    merged = '<mergeCell ref="A5001:A1048576"/><mergeCell ref="C1:XFC1048576"/>'
    G = read(written(rows, after=f"<mergeCells>{merged}</mergeCells>"))
    assert list(G.edges(keys=True, data="weight")) == [
        ("a", "b", "row 5001", 3),
        ("a", "c", "row 1048576", None),
    ]
    assert sizes == [3, 3, 3]


def test_a_stray_cell_far_to_the_right_is_named(written):
    with pytest.raises(ModelError, match="row 2: the cell 'lost' is in a column without a name"):
        read(written(HEADER + row("a", "b", text("lost", "XFD2"))))


def test_shared_text_is_joined_and_parsed_only_as_far_as_it_is_used(written):
    strings = (
        "<si><r><t>Up</t></r><r><t>town</t></r></si><si><t>東</t><rPh><t>ひがし</t></rPh></si>"
    )
    strings += "<si><t>unused</t></si>" * 10_000 + "<never closed"
    rows = HEADER + row('<c t="s"><v>0</v></c>', '<c t="s"><v>1</v></c>')
    assert list(read(written(rows, strings=strings))) == ["Uptown", "東"]


@pytest.mark.parametrize(
    ("part", "filling", "limit"),
    [
        ("styles", "<xf/>", "MAX_OTHER_TAGS"),
        ("book", "<definedName/>", "MAX_OTHER_TAGS"),
        ("strings", "<si/>", "MAX_STRING_TAGS"),
    ],
)
def test_a_bloated_part_is_refused_before_it_is_parsed(written, monkeypatch, part, filling, limit):
    monkeypatch.setattr(xlsx_cells, limit, 100)
    rows = HEADER + row("a", '<c t="s"><v>0</v></c>', "<c><v>1</v></c>")
    parts = {"strings": "<si><t>b</t></si>", part: "<never closed " + filling * 100}
    with pytest.raises(ModelError, match=r"more than the limit of 100 tags.*new workbook"):
        read(written(rows, **parts))


def test_entities_are_refused(written):
    with pytest.raises(ModelError, match="DOCTYPE"):
        read(written(HEADER + row("a", "&b;"), before='<!DOCTYPE w [<!ENTITY b "b">]>'))


def test_a_date_is_no_number_and_a_hidden_sheet_is_no_table(tmp_path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("old")):
        sheet.append(["source", "target", "weight", "built"])
        sheet.append(["a", "b", 1.5, datetime.datetime(2020, 5, 1)])
    sheet.sheet_state = "hidden"
    book.save(tmp_path / "net.xlsx")
    data = read(tmp_path / "net.xlsx")["a"]["b"]["row 2"]
    assert data == {"weight": 1.5, "built": "2020-05-01 00:00:00"}
    book.active["C2"].number_format = "d-mmm"
    book.save(tmp_path / "net.xlsx")
    with pytest.raises(ModelError, match=r"weight: '1900-01-01 12:00:00' is not a number"):
        read(tmp_path / "net.xlsx")
