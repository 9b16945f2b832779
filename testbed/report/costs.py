"""The sections on what checks cost."""

from collections.abc import Iterator
from statistics import fmean
from typing import Literal

from testbed.bench.experiments.published import meets_thesis
from testbed.report import charts, drawing
from testbed.report.charts import Series
from testbed.report.measured import Bench, by_task, distinct
from testbed.report.model import Section
from testbed.report.tables import (
    SCHEME,
    TASK,
    WORKLOAD,
    Column,
    Kind,
    Record,
    published,
    table,
    text,
)

OVERHEADS = {"time_percent": "Time", "code_percent": "Code", "energy_percent": "Energy (a model)"}
_TIME = Column("time_percent", "Time", Kind.COST)
_CODE = Column("code_percent", "Code", Kind.COST)


def overhead(bench: Bench) -> Iterator[Section]:
    """Yield the overheads with ample stacks."""
    if not (schemes := bench.schemes_of("overhead")):
        return
    columns = [WORKLOAD, SCHEME]
    for key, title in OVERHEADS.items():
        columns += [
            Column(key, "Here", Kind.COST, title),
            published(f"thesis_{key}", Kind.COST, title),
        ]
    task_columns = [
        WORKLOAD,
        TASK,
        SCHEME,
        Column("baseline_cycles", "Baseline cycles"),
        Column("cycles", "Cycles"),
        Column("checks", "Checks"),
        *(Column(key, title, Kind.COST) for key, title in OVERHEADS.items()),
    ]
    tasks = ({**task, "checks": task["checks"] or None} for task in by_task(bench.rows("overhead")))
    rows, means = bench.beside_thesis("overhead", [*OVERHEADS])

    def main(records: list[Record], *, wanted: bool = True) -> list[Record]:
        return [row for row in records if (row["scheme"] == schemes[0]) == wanted]

    tables = [table("overhead", "By workload", columns, main(rows), main(means))]
    if others := main(rows + means, wanted=False):
        tables.append(table("overhead-others", "Other schemes", columns, others, folded=True))
    yield Section(
        "overhead",
        "Overhead of the checks",
        "Cycles, text bytes and modelled energy over those of a build with no checks and no "
        "reserved register. Stacks are ample, so nothing overflows.",
        "Table 10.2",
        [
            bench.chart(f"{OVERHEADS[key]} overhead", "overhead", key, Kind.COST, schemes[:1])
            for key in ("time_percent", "code_percent")
        ],
        [*tables, table("overhead-tasks", "By task", task_columns, tasks, folded=True)],
    )


def _rolling_means(
    bench: Bench, series: Literal["steps", "limit"], key: Literal["step", "limit"]
) -> list[Record]:
    """Average each setting over the workloads. If one has no figure, nor has the mean."""
    means: list[Record] = []
    for scheme in bench.schemes_of("rolling"):
        rows = [
            r for r in bench.tables["rolling"] if (r["series"], r["scheme"]) == (series, scheme)
        ]
        theirs = bench.published["rolling"][series] if meets_thesis(scheme) else {}
        for setting in distinct(rows, key):
            own = [row for row in rows if row[key] == setting and row["workload"] in bench.averaged]
            if own and len(own) == len(bench.averaged):
                time = fmean(row["time_percent"] for row in own)
                code = fmean(row["code_percent"] for row in own)
                mean = {"time_percent": time, "code_percent": code}
                means.append({**own[0], **mean, "thesis": theirs.get(str(setting))})
    return means


def _rolling_series(bench: Bench, means: list[Record], key: str) -> list[Series]:
    series = [
        Series(
            scheme,
            bench.colour(scheme),
            {str(row[key]): row["time_percent"] for row in means if row["scheme"] == scheme},
        )
        for scheme in distinct(means, "scheme")
    ]
    theirs = {str(row[key]): row["thesis"] for row in means if row["thesis"] is not None}
    return [*series, Series("thesis, as published", drawing.PUBLISHED, theirs)]


def rolling(bench: Bench) -> Iterator[Section]:
    """Yield what each step of rolling gains, and the effect of the limit K."""
    if not (rows := bench.rows("rolling")):
        return
    steps, limits = _rolling_means(bench, "steps", "step"), _rolling_means(bench, "limit", "limit")
    step, limit = text("step"), Column("limit", "K (bytes)")
    figures = [SCHEME, _TIME, published("thesis", Kind.COST, title="Time in the thesis"), _CODE]
    columns = [WORKLOAD, SCHEME, text("series"), step, limit, Column("checks", "Checks")]
    drawn = []
    tables = [table("rolling", "By workload", [*columns, _TIME, _CODE], rows, folded=True)]
    if steps and limits:
        drawn = [
            charts.bars(
                "Mean time overhead, by step",
                distinct(steps, "step"),
                _rolling_series(bench, steps, "step"),
                Kind.COST,
            ),
            charts.lines(
                "Mean time overhead, by limit",
                "K (bytes)",
                [str(k) for k in distinct(limits, "limit")],
                _rolling_series(bench, limits, "limit"),
            ),
        ]
        tables[:0] = [
            table("rolling-steps", "Means by step", [step, *figures], steps),
            table("rolling-limit", "Means by limit", [limit, *figures], limits),
        ]
    yield Section(
        "rolling",
        "Rolling",
        "A caller's check can cover its callees. Each step is added to those before it; K is the "
        "most that the limited-size step covers below the caller's frame.",
        "Figures 10.1 and 10.2",
        drawn,
        tables,
    )


def wcet(bench: Bench) -> Iterator[Section]:
    """Yield the time overhead when everything overflows that can."""
    if not (schemes := bench.schemes_of("wcet")):
        return
    worst = Column("percent", "Always the kernel", Kind.COST, "Overhead")
    cached = Column("cached_percent", "Segments cached", Kind.COST, "Overhead")
    theirs = published("thesis_percent", Kind.COST, "Overhead")
    columns = [WORKLOAD, SCHEME, worst, cached, theirs, Column("pool_bytes", "Pool (bytes)")]
    task_columns = [
        WORKLOAD,
        TASK,
        SCHEME,
        Column("stack_bytes", "Certain", group="Stack (bytes)"),
        Column("peak_stack_bytes", "Peak", group="Stack (bytes)"),
        Column("overflows", "Overflows"),
        worst,
        cached,
    ]
    drawn = [bench.chart("WCET overhead", "wcet", "percent", Kind.COST, schemes)]
    if bench.has("wcet", cached.key):
        drawn.append(bench.chart("With segments cached", "wcet", cached.key, Kind.COST, schemes))
    yield Section(
        "wcet",
        "Worst-case time (WCET)",
        "Each task has only the stack that it is certain to use. Every overflow goes to the "
        "kernel, which makes its longest search and gives the smallest segment that fits. The "
        "second figure lets a task keep the segment that it has just left, as it normally does. "
        "Both are measured runs on the given input, not proven bounds.",
        "Figure 10.6",
        drawn,
        [
            table("wcet", "By workload", columns, *bench.beside_thesis("wcet", ["percent"])),
            table("wcet-tasks", "By task", task_columns, by_task(bench.rows("wcet")), folded=True),
        ],
    )
