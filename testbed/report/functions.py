"""The table of functions in a report on static bounds."""

from collections.abc import Sequence
from dataclasses import replace

from testbed.report.model import Section
from testbed.report.tables import Column, Kind, Record, table, text

_COLUMNS = (
    Column("task", "Task", Kind.TEXT, optional=True),
    text("name", "Function"),
    Column("frame_bytes", "Frame", group="Bytes"),
    Column("bound_bytes", "With callees", group="Bytes"),
    text("callers"),
    text("callees"),
    text("address"),
)


def functions_section(functions: Sequence[Record]) -> Section:
    """Return every function with its callers and its callees, the largest frame first."""
    rows = [
        {
            **each,
            **{key: ", ".join(each[key]) for key in ("callers", "callees")},
            "address": f"{each['address']:#010x}",
        }
        for each in sorted(functions, key=lambda each: -(each["frame_bytes"] or 0))
    ]
    note = "A function has a figure with its callees if a task that has a bound reaches it."
    found = replace(table("functions", "By function", _COLUMNS, rows, note=note), searchable=True)
    lead = "Calls through pointers are listed where they were resolved or declared."
    return Section("functions", "Functions", lead, tables=[found])
