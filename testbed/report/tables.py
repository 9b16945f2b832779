"""Tables: typed columns, and cells that keep both their value and how it reads."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import groupby
from typing import Any

from testbed.model.text import printable

Record = Mapping[str, Any]
MISSING = "\N{EN DASH}"
THESIS = "Thesis"


class Kind(Enum):
    """How a column's values read; each value is the format."""

    TEXT = "{}"
    COUNT = "{:z,.0f}"
    NUMBER = "{:z,.2f}"
    EXACT = "{:g}"
    COST = "{:z,.2f}%"
    SAVING = "{:z,.1f}%"
    POINTS = "{:+z,.2f}"

    def show(self, value: Any) -> str:
        """Return `value` as people read it. Refuse what is not of this kind."""
        if value is None:
            return MISSING
        if self is not Kind.TEXT and not math.isfinite(value):
            raise ValueError(f"{value} is not a figure")
        return printable(self.value.format(value))


@dataclass(frozen=True)
class Column:
    """One key of the records. Neighbours of one `group` share a heading."""

    key: str
    title: str
    kind: Kind = Kind.COUNT
    group: str = ""
    published: bool = False
    """Whether the values are the thesis's."""
    optional: bool = False
    """Whether to leave the column out if it is empty, as a published one always is."""

    @property
    def numeric(self) -> bool:
        """Whether the column holds numbers."""
        return self.kind is not Kind.TEXT

    @property
    def full_title(self) -> str:
        """The title where there is only one row of headings."""
        return f"{self.group}: {self.title}" if self.group else self.title


@dataclass(frozen=True)
class Cell:
    """A value, unrounded, and its text."""

    value: str | float | None
    text: str


Cells = tuple[Cell, ...]


@dataclass(frozen=True)
class Table:
    """Rows that can be sorted, above a footer that stays."""

    name: str
    """Names the CSV file. It never comes from the results."""
    title: str
    columns: Sequence[Column]
    rows: Sequence[Cells]
    footer: Sequence[Cells]
    note: str
    folded: bool
    searchable: bool = False

    def groups(self) -> list[tuple[str, int]]:
        """Return the upper row of headings, each with its width; nothing if it would be blank."""
        runs = groupby(column.group for column in self.columns)
        spans = [(group, len(list(run))) for group, run in runs]
        return spans if any(group for group, _ in spans) else []


def text(key: str, title: str = "") -> Column:
    """Return a column of words, by default titled as its key."""
    return Column(key, title or key.capitalize(), Kind.TEXT)


def published(key: str, kind: Kind, group: str = "", title: str = THESIS) -> Column:
    """Return a column of the thesis's values."""
    return Column(key, title, kind, group, published=True)


def _cell(column: Column, value: Any) -> Cell:
    shown = column.kind.show(value)
    return Cell(value if column.numeric or value is None else shown, shown)


def table(
    name: str,
    title: str,
    columns: Iterable[Column],
    records: Iterable[Record],
    footer: Iterable[Record] = (),
    *,
    note: str = "",
    folded: bool = False,
) -> Table:
    """Build a table with a row for each record. A key that a record lacks gives an empty cell."""
    parts = list(records), list(footer)
    kept = [
        column
        for column in columns
        if not (column.published or column.optional)
        or any(record.get(column.key) is not None for part in parts for record in part)
    ]
    rows, last = (
        [tuple(_cell(column, record.get(column.key)) for column in kept) for record in part]
        for part in parts
    )
    return Table(name, title, kept, rows, last, note, folded)


WORKLOAD = text("workload")
SCHEME = text("scheme")
TASK = text("name", "Task")
