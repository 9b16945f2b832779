"""Tables as CSV. The page's buttons export these same lines."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

from testbed.model.errors import InputError
from testbed.model.output_files import replace_together, reserve
from testbed.model.text import printable
from testbed.report.model import Report
from testbed.report.tables import Cells, Kind, Table

_FORMULA_STARTS = ("=", "+", "-", "@")
_LONGEST_HEADINGS = 1 << 16


def _inert(value: str | float | None) -> str | float | None:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    if not isinstance(value, str):
        return value
    return ("'" if value.lstrip().startswith(_FORMULA_STARTS) else "") + printable(value)


def _line(values: Iterable[str | float | None]) -> str:
    out = io.StringIO()
    # Quoting all text keeps it whole also where a spreadsheet splits at semicolons or tabs.
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC, lineterminator="")
    writer.writerow(map(_inert, values))
    return out.getvalue()


def header_line(table: Table) -> str:
    """Return the line of headings, without its end."""
    return _line(
        column.full_title + (" (%)" if column.kind in (Kind.COST, Kind.SAVING) else "")
        for column in table.columns
    )


def row_line(cells: Cells) -> str:
    """Return a row's line, without its end. Numbers are not rounded."""
    return _line(cell.value for cell in cells)


def write_tables(report: Report, folder: Path) -> None:
    """Write each table to a file of its own in `folder`, which is made if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    contents = {}
    for table in report.tables():
        path = folder / f"{table.name}.csv"
        reserve(path, "--csv")
        _require_our_table(path, table)
        lines = [header_line(table), *map(row_line, (*table.rows, *table.footer))]
        contents[path] = "".join(f"{line}\r\n" for line in lines).encode()
    replace_together(contents)


def _require_our_table(path: Path, table: Table) -> None:
    """Replace only an earlier export: quoted headings, of which the first is this table's."""
    if not path.is_file() or not path.stat().st_size:
        return
    with path.open("rb") as file:
        headings = file.readline(_LONGEST_HEADINGS)
    first = header_line(table).partition('","')[0].encode()
    if not (headings.startswith(first) and headings.endswith(b'"\r\n')):
        raise InputError(
            f"{path} exists, and is not a table of an earlier report; move it, or give --csv"
            " another folder"
        )
