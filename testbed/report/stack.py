"""The report on static stack bounds."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from testbed.report import charts, drawing
from testbed.report.charts import Series
from testbed.report.model import Headline, Report, Section
from testbed.report.tables import TASK, Column, Kind, Record, table, text

_BOUNDS = (
    TASK,
    Column("bound_bytes", "Bound", group="Bytes"),
    Column("peak_stack_bytes", "Observed peak", group="Bytes", optional=True),
    Column("stack_bytes", "Stack", group="Bytes", optional=True),
    Column("calls", "Calls in the chain"),
    Column("because", "No bound because of", Kind.TEXT, optional=True),
)
_CHAINS = (
    TASK,
    Column("call", "Call"),
    text("function"),
    Column("frame_bytes", "Frame", group="Bytes"),
    Column("depth", "Depth", group="Bytes"),
)


def _bound(task: dict[str, Any]) -> Record:
    because = task["unbounded_because"]
    because = "; ".join(because) if isinstance(because, list) else because
    return task | {"calls": len(task["chain"]), "because": because or None}


def _chain(task: Record) -> Iterator[Record]:
    depths = accumulate(call["frame_bytes"] for call in task["chain"])
    for number, (call, depth) in enumerate(zip(task["chain"], depths, strict=True), 1):
        yield call | {"name": task["name"], "call": number, "depth": depth}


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
            [("bound", "bound_bytes"), ("observed peak", "peak_stack_bytes")]
        )
    ]
    sections = [
        Section(
            "bounds",
            "Bounds",
            "A bound holds for every input; an observed peak holds only for its run.",
            charts=[charts.bars("Stack (bytes)", [t["name"] for t in tasks], series, Kind.COUNT)],
            tables=[table("bounds", "By task", _BOUNDS, map(_bound, tasks))],
        ),
        Section(
            "chains",
            "Deepest call chains",
            "Each task's deepest chain, outermost first. Sort by frame to find the largest.",
            tables=[table("chains", "By call", _CHAINS, (c for t in tasks for c in _chain(t)))],
        ),
    ]
    title = f"Stack bounds of {document['workload']}" if "workload" in document else "Stack bounds"
    return Report(title, "Worst-case stack depths, read from the programs.", headlines, sections)
