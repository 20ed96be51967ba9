"""Reads a table from the sheet of an Excel workbook that has its columns."""

import itertools
import zipfile
from collections.abc import Iterator
from typing import Any

from anytime_sbb.io.networks.columns import ARCS, COMMODITIES, NODES, TIERS, Header, Naming, Schema
from anytime_sbb.io.networks.table import MAX_HEADER_LINE, MAX_ROWS, Table, rows_under, tidy
from anytime_sbb.io.networks.xlsx_cells import NO_RESULT, ZERO_RESULT, Sheet, Workbook
from anytime_sbb.io.syntax import ParseError, faults_of, quote
from anytime_sbb.model.errors import ModelError

_Record = tuple[int, dict[int, Any]]
_RECALCULATE = "recalculate and save it in a spreadsheet program, or write plain values"


class MissingReader(ImportError, ModelError):
    """An ImportError for a program, and bad input for the command."""


def workbook_table(path: str, schema: Schema, naming: Naming, *, must_exist: bool) -> Table | None:
    try:
        import openpyxl  # noqa: F401
    except ImportError as error:
        raise MissingReader(f"{path}: a workbook needs the extra [xlsx] of anytime-sbb") from error
    with open(path, "rb") as file:
        try:
            with faults_of(path), zipfile.ZipFile(file) as archive:
                return _table(path, Workbook(archive), schema, naming, must_exist)
        except ModelError:
            raise
        except Exception as error:  # What a damaged file raises is open-ended.
            raise ModelError(
                f"{path}: not an .xlsx workbook, or a damaged one ({error!r})"
            ) from None


def _table(
    path: str, book: Workbook, schema: Schema, naming: Naming, must_exist: bool
) -> Table | None:
    def score(record: _Record, wanted: Schema = schema) -> tuple[int, int]:
        return naming.score([*map(str, record[1].values())], wanted)

    headers = {}
    for title in book.sheets:
        if top := [*itertools.islice(_records(Sheet(book, title)), MAX_HEADER_LINE)]:
            headers[title] = max(top, key=score)

    def has(title: str, wanted: Schema) -> bool:
        required, found = score(headers[title], wanted)
        return required == len(wanted.required) and found > 0

    titles = [title for title in headers if has(title, schema)]
    rivals = {ARCS: [COMMODITIES], NODES: [ARCS], TIERS: [ARCS, NODES]}.get(schema, [])
    others = [title for title in titles if not any(has(title, rival) for rival in rivals)]
    titles = others if others or schema is NODES else titles
    titles = [title for title in titles if title.strip().lower() == schema.title] or titles
    if len(titles) > 1:
        remedy = f"name the right one {schema.title!r}"
        raise ModelError(
            f"{path}: the sheets {titles} could each hold the {schema.title}; {remedy}"
        )
    if not titles and not must_exist:
        return None
    if not headers:
        raise ModelError(f"{path}: the workbook is empty")
    title = max(titles or headers, key=lambda title: score(headers[title]))
    place = f"{path}, sheet {title!r}"
    return _table_under(headers[title], Sheet(book, title), place, schema, naming)


def _table_under(top: _Record, sheet: Sheet, place: str, schema: Schema, naming: Naming) -> Table:
    line, titles = top
    below = (record for record in _records(sheet) if record[0] > line)
    records = [*itertools.islice(below, MAX_ROWS + 1)]
    # The first column keeps its place even if it is empty, since only it may hold row numbers.
    filled = sorted({0}.union(*(cells for _, cells in records)))
    names = [str(titles.get(k, "")) for k in filled + sorted(titles.keys() - filled)]
    with faults_of(place, "row"):
        if len(records) > MAX_ROWS:
            raise ParseError(f"more than the limit of {MAX_ROWS:,} rows", records[-1][0])
        if any(map(_is_uncomputed, titles.values())):
            raise ParseError(f"a formula has no stored result; {_RECALCULATE}", line)
        header = naming.resolve(names, schema, line)
        rows = _settled(_spread(records, sheet, filled), sheet, header, names, place)
        # Excel can make 16,000 columns that have only a name by a slip.
        return Table(place, "row", "", header, rows_under(header, names[: len(filled)], rows))


def _records(sheet: Sheet) -> Iterator[_Record]:
    for line, values in sheet.rows():
        if cells := {k: cell for k, value in values.items() if (cell := _cell(value)) != ""}:
            yield line, cells


def _cell(value: Any) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return int(value) if abs(value) < 2**53 and value == int(value) else value
    return value if _is_uncomputed(value) else tidy(str(value))


def _is_uncomputed(cell: Any) -> bool:
    return cell is NO_RESULT or cell is ZERO_RESULT


def _spread(records: list[_Record], sheet: Sheet, columns: list[int]) -> Iterator[tuple[int, list]]:
    """The cells in these columns, with a merged one in each of its rows."""
    running: dict[int, tuple[int, Any]] = {}
    for line, cells in records:
        if sheet.merged:
            running = {k: pair for k, pair in running.items() if line <= pair[0]}
            running |= {k: (end, cells[k]) for k in cells if (end := sheet.merged.get((line, k)))}
            cells |= {k: value for k, (_, value) in running.items()}
        yield line, [cells.get(k, "") for k in columns]


def _settled(
    rows: Iterator[tuple[int, list]], sheet: Sheet, header: Header, names: list[str], place: str
) -> Iterator[tuple[int, list]]:
    """Refuses a formula that counts and was never computed, and doubts one that may have been."""
    doubted = set()
    for line, cells in rows:
        for k in [k for k, cell in enumerate(cells) if _is_uncomputed(cell)]:
            cause, is_zero = "a formula has no stored result", cells[k] is ZERO_RESULT
            cells[k] = 0 if is_zero and sheet.is_computed else ""
            if is_zero:
                cause = (
                    "a formula has the stored result 0, and the workbook asks to be recalculated"
                )
            if k in header.ours and cells[k] == "":
                raise ParseError(f"{cause}; {_RECALCULATE}", line)
            if k not in doubted and (k in header.ours or k in header.carried):
                doubted.add(k)
                taken = f"{quote(names[k])} is taken as {'0' if cells[k] == 0 else 'empty'} there"
                remedy = f"To be sure, {_RECALCULATE}"
                header.doubts.append(f"{place}, row {line}: {cause}; {taken}. {remedy}")
        if any(cell != "" for cell in cells):
            yield line, cells
