"""The report on static stack bounds."""

from collections.abc import Iterator, Sequence

from testbed.analysis.bounds.check import failure_of
from testbed.report import charts, drawing
from testbed.report.charts import Series
from testbed.report.functions import functions_section
from testbed.report.model import Headline, Report, Section
from testbed.report.tables import TASK, Column, Kind, Record, table, text

_BOUNDS = (
    TASK,
    Column("bound_bytes", "Bound", group="Bytes"),
    Column("peak_stack_bytes", "Observed peak", group="Bytes", optional=True),
    Column("stack_bytes", "Stack", group="Bytes", optional=True),
    text("check", "Against its stack"),
    Column("status", "Observed run", Kind.TEXT, optional=True),
)
_CHAINS = (
    TASK,
    Column("call", "Call"),
    text("function"),
    text("place", "Calls the next at"),
    Column("times", "Frames"),
    Column("frame_bytes", "Frame", group="Bytes"),
    Column("depth", "Depth", group="Bytes"),
)
_OBSTACLES = (
    TASK,
    text("function"),
    text("place", "At"),
    text("problem"),
    text("declare", "To declare in the manifest"),
)


def _place(entry: Record) -> Record:
    return {**entry, "place": entry["file"] and f"{entry['file']}:{entry['line']}"}


def _checked(task: Record) -> Record:
    failure = failure_of({"stack_bytes": None, "peak_stack_bytes": None, **task})
    return {**task, "check": failure.message if failure else "fits"}


def _chain(task: Record) -> Iterator[Record]:
    depth = 0
    for number, link in enumerate(task["chain"], 1):
        depth += link["frame_bytes"] * link["times"]
        yield {**_place(link), "name": task["name"], "call": number, "depth": depth}


def _details(tasks: Sequence[Record]) -> Iterator[Section]:
    if calls := [call for task in tasks for call in _chain(task)]:
        lead = "Each task's deepest chain, outermost first. Sort by frame to find the largest."
        tables = [table("chains", "By call", _CHAINS, calls)]
        yield Section("chains", "Deepest call chains", lead, tables=tables)
    obstacles = [
        {**_place(obstacle), "name": task["name"]}
        for task in tasks
        for obstacle in task["obstacles"]
    ]
    if obstacles:
        lead = "The places that prevent a bound, and what the manifest can say about each."
        tables = [table("obstacles", "By place", _OBSTACLES, obstacles)]
        yield Section("obstacles", "Tasks with no bound", lead, tables=tables)


def stack_report(document: Record) -> Report:
    """Build the report on what `testbed stack --json` wrote."""
    tasks = document["tasks"]
    bounded = [task for task in tasks if task["bound_bytes"] is not None]
    headlines = [Headline("Tasks with a bound", f"{len(bounded)} of {len(tasks)}")]
    if bounded:
        deepest = max(bounded, key=lambda task: task["bound_bytes"])
        total = sum(task["bound_bytes"] for task in bounded)
        headlines += [
            Headline("Greatest bound (bytes)", f"{deepest['bound_bytes']:,}", deepest["name"]),
            Headline("Sum of the bounds (bytes)", f"{total:,}"),
        ]
    series = [
        Series(title, drawing.colour(index), {task["name"]: task.get(key) for task in tasks})
        for index, (title, key) in enumerate(
            [
                ("bound", "bound_bytes"),
                ("observed peak", "peak_stack_bytes"),
                ("stack", "stack_bytes"),
            ]
        )
        if not index or any(task.get(key) is not None for task in tasks)
    ]
    sections = [
        Section(
            "bounds",
            "Bounds",
            "A bound holds for every input; an observed peak holds only for its run.",
            charts=[charts.bars("Stack (bytes)", [t["name"] for t in tasks], series, Kind.COUNT)],
            tables=[table("bounds", "By task", _BOUNDS, map(_checked, tasks))],
        ),
        *_details(tasks),
    ]
    if document.get("functions"):
        sections.append(functions_section(document["functions"]))
    lead = f"Worst-case stack depths, read from the programs as built for {document['scheme']}."
    if "firmware" in document:
        lead = f"Worst-case stack depths, read from {document['firmware']}."
    return Report(f"Stack bounds of {document['workload']}", lead, headlines, sections)
