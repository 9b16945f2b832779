"""Prints a bench's document as tables."""

from collections.abc import Iterator, Sequence
from typing import Any

from testbed.bench.experiments.published import published_figure
from testbed.bench.experiments.summary import SAVINGS, lending_first, saving_title, swapping_schemes
from testbed.cli.output import Cell, Printer, percent, styled
from testbed.model.bench_results import (
    BenchDocument,
    Demonstration,
    Figures,
    means_by_scheme,
    rows_by_table,
)

_HEADERS = {
    "name": "task",
    "baseline_cycles": "baseline cycles",
    "time_percent": "time",
    "code_percent": "code",
    "peak_stack_bytes": "peak stack",
    "peak_pages_borrowed": "borrowed",
    "peak_pages_lent": "lent",
    "limit": "K",
    "start_bytes": "start",
    "smallest_bytes": "smallest",
    "added_bytes": "added",
    "percent": "saved",
    "net_percent": "net",
    "wait_us": "waited (us)",
    "mso_percent": "MSO",
    "prs_percent": "PRS",
    "joint_peak_bytes": "joint peak",
    "mso_net_percent": "MSO net",
    "wcet_percent": "WCET",
    "wcet_cached_percent": "WCET, segments cached",
    "cached_percent": "segments cached",
    "stack_bytes": "stack",
    "holes_percent": "holes",
    "time_slice": "slice (ms)",
}
_SAVED = "start_bytes smallest_bytes added_bytes percent net_percent"
_WAITING = "when a task may wait for pages"
# Each table's title and columns. One with the column `name` has a line for each task.
_TABLES = {
    "overhead": (
        "Overhead with ample stacks (peak stack in bytes; borrowed and lent in pages)",
        "name baseline_cycles cycles time_percent code_percent peak_stack_bytes overflows "
        "peak_pages_borrowed peak_pages_lent",
    ),
    "rolling": (
        "Rolling: each step added to those before it, then the limit K",
        "series step limit checks time_percent code_percent",
    ),
    "mso": ("MSO: one stack shrunk from 1.1 x its peak (bytes)", f"name {_SAVED}"),
    "mso-wait": (f"MSO {_WAITING}, on one workload", f"name {_SAVED} waits wait_us"),
    "prs": ("PRS: all stacks shrunk by one fraction (bytes)", f"{_SAVED} time_percent"),
    "prs-wait": (f"PRS {_WAITING}", f"{_SAVED} waits wait_us"),
    "ceiling": (
        "Ceiling: what sharing would save if it wasted no byte (from the baseline's depths)",
        "start_bytes joint_peak_bytes mso_percent prs_percent",
    ),
    "wcet": (
        "Worst case: only the stack that is certain, and each overflow by the slowest path",
        "name stack_bytes peak_stack_bytes overflows percent cached_percent",
    ),
    "page-size": (
        "Page size, on one workload",
        "page_size mso_percent mso_net_percent wcet_percent wcet_cached_percent",
    ),
    "holes": (
        "Holes and pages per allocation, at the PRS sizes",
        "allocations holes_made holes_reused holes_percent mean_pages most_pages",
    ),
    "lender": ("PRS by choice of lender", "lender percent net_percent holes_percent"),
    "pool": (
        "Own stacks against one common pool",
        "layout smallest_bytes percent net_percent time_percent holes_percent",
    ),
    "scheduler": (
        "PRS by scheduler, on one workload and on a synthetic one whose tasks block",
        "scheduler time_slice percent net_percent",
    ),
}
_HEADLINES = (
    ("time overhead", "overhead", "time_percent"),
    ("code overhead", "overhead", "code_percent"),
    ("energy overhead (a model)", "overhead", "energy_percent"),
    ("MSO", "mso", "percent"),
    ("net MSO", "mso", "net_percent"),
    ("PRS", "prs", "percent"),
    ("net PRS", "prs", "net_percent"),
    ("PRS when tasks may wait", "prs-wait", "percent"),
    ("MSO, ceiling", "ceiling", "mso_percent"),
    ("PRS, ceiling", "ceiling", "prs_percent"),
    ("WCET overhead", "wcet", "percent"),
    ("WCET overhead, segments cached", "wcet", "cached_percent"),
)


def _cell(key: str, value: Any) -> Cell:
    if key.endswith("percent"):
        return percent(value)
    return f"{value:.2f}" if isinstance(value, float) else value


def _lines(rows: Sequence[Figures], keys: Sequence[str]) -> Iterator[Figures]:
    for row in rows:
        yield from ({**row, **task} for task in row["tasks"]) if "name" in keys else [row]


def _show_table(out: Printer, table: str, rows: Sequence[Figures]) -> None:
    title, columns = _TABLES[table]
    headers = _HEADERS | ({"percent": "overhead"} if table == "wcet" else {})
    keys = ["workload", *columns.split()]
    for scheme in dict.fromkeys(row["scheme"] for row in rows):
        lines = list(_lines([row for row in rows if row["scheme"] == scheme], keys))
        out.heading(f"{scheme}. {title}")
        out.table(
            [headers.get(key, key.replace("_", " ")) for key in keys],
            ([_cell(key, line[key]) for key in keys] for line in lines),
            left=sum(isinstance(lines[0][key], str) for key in keys),
        )


def _show_summary(out: Printer, document: BenchDocument) -> None:
    count = len(document["workloads"])
    columns = {f"mean of {count}" if count > 1 else "measured": document["summary"]}
    for name, summary in document["group_summaries"].items():
        if summary and summary != document["summary"]:
            columns["the thesis's 7" if name == "thesis" else name] = summary
    rows: list[list[Cell]] = []
    swapping = swapping_schemes(document)
    for title, table, key in _HEADLINES:
        schemes = list(means_by_scheme(document["summary"], table))
        for scheme in lending_first(schemes) if table in SAVINGS else schemes:
            ours = (means_by_scheme(s, table).get(scheme, {}).get(key) for s in columns.values())
            theirs = published_figure(document["published"], table, scheme, key)
            if table in SAVINGS and scheme in swapping:
                theirs = None  # The thesis has no swapping.
            name = saving_title(title, scheme, swapping) if table in SAVINGS else title
            rows.append([name, scheme, *map(percent, ours), percent(theirs)])
    if rows:
        out.heading("Summary")
        out.table(["figure", "scheme", *columns, "published"], rows, left=2)
    if document["summary"].keys() & {"mso", "prs"}:
        out.line("A net saving subtracts the memory that MTSS adds.")
    for scheme, figures in document["summary"].get("overhead", {}).items():
        worst = figures["worst_task"]
        out.line(
            f"Worst task under {scheme}: {worst['name']} in {worst['workload']}, "
            f"{percent(worst['time_percent'])} of time."
        )
    for scheme, note in document["scheme_notes"].items():
        out.line(f"{scheme}: {note}")


def _show_demonstration(out: Printer, shown: Demonstration) -> None:
    out.heading(
        f"Half a stack: {shown['task']} in {shown['workload']} needs "
        f"{shown['peak_stack_bytes']:,} bytes and gets {shown['stack_bytes']:,}"
    )
    out.table(
        ["scheme", "status", "output", "audit violations", "overflows", "pages borrowed"],
        (
            [
                outcome["scheme"],
                styled(outcome["status"], "green" if outcome["status"] == "ok" else "red"),
                "the baseline's" if outcome["output_matches"] else "wrong or cut short",
                outcome["audit_violations"],
                outcome["overflows"],
                outcome["peak_pages_borrowed"],
            ]
            for outcome in shown["outcomes"]
        ),
        left=3,
    )
    lent = shown["outcomes"][-1]["peak_pages_lent"]
    lenders = ", ".join(f"{name} {pages}" for name, pages in lent.items() if pages)
    out.line(f"The other tasks have twice their peaks. Pages lent: {lenders or 'none'}.")
    if shown["passed_over"]:
        out.line(f"Deeper, but no stack had room for them: {', '.join(shown['passed_over'])}.")


def show_bench(out: Printer, document: BenchDocument) -> None:
    """Print each experiment, the demonstration, the summary, and what yielded no figure."""
    for table, rows in rows_by_table(document["experiments"]).items():
        _show_table(out, table, rows)
    if document["demonstration"]:
        _show_demonstration(out, document["demonstration"])
    _show_summary(out, document)
    causes: dict[tuple[str, str], list[str]] = {}
    for problem in document["problems"]:
        causes.setdefault((problem["workload"], problem["message"]), []).append(
            problem["experiment"]
        )
    for (workload, message), tables in causes.items():
        out.line(f"No figure for {workload} ({', '.join(dict.fromkeys(tables))}): {message}", "red")
