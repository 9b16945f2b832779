"""Where checks ran and where they failed, by function and by call site."""

from collections.abc import Iterable, Iterator

from testbed.model.bench_rows import ProfiledTask
from testbed.model.results import RunResult
from testbed.report import charts, drawing
from testbed.report.charts import Series
from testbed.report.measured import Bench
from testbed.report.model import Chart, Section
from testbed.report.tables import TASK, Column, Kind, Record, Table, table, text

_BARS = 12
_FUNCTION = text("function")
_WHERE = (Column("workload", "Workload", Kind.TEXT, optional=True), TASK, _FUNCTION)
_SHARE = Column("percent", "Of the task's", Kind.COST, "Cycles")
_SLOW = Column("slow_paths", "Slow paths")

_Tasks = Iterable[tuple[str | None, ProfiledTask]]
"""Each after its workload's name, where there are several."""


def _functions(tasks: _Tasks) -> list[Record]:
    rows: list[Record] = [
        {
            **check,
            "workload": workload,
            "name": task["name"],
            "percent": 100 * check["cycles"] / max(task["cycles"], 1),
        }
        for workload, task in tasks
        for check in task.get("profile", ())
    ]
    return sorted(rows, key=lambda row: -row["percent"])


def _sites(functions: Iterable[Record]) -> list[Record]:
    """Divide each check's cycles among the calls of its function."""
    rows: list[Record] = []
    for check in functions:
        calls = dict(check["call_sites"])
        if (indirect := check["checks"] - sum(calls.values())) > 0:
            calls["a pointer"] = indirect
        for site, count in calls.items():
            share = check["percent"] * count / max(sum(calls.values()), 1)
            rows.append({**check, "site": site, "calls": count, "percent": share})
    return sorted(rows, key=lambda row: -row["percent"])


def _chart(title: str, rows: Iterable[Record], key: str, kind: Kind) -> Iterator[Chart]:
    values: dict[str, float] = {}
    for row in sorted(rows, key=lambda row: -row[key]):
        if row[key] and len(values) < _BARS:
            values.setdefault(f"{row['name']}: {row['function']}", row[key])
    if values:
        yield charts.bars(title, list(values), [Series(title, drawing.colour(0), values)], kind)


def _tables(name: str, functions: list[Record]) -> list[Table]:
    by_function = [
        *_WHERE,
        Column("need_bytes", "Need (bytes)"),
        Column("checks", "Checks"),
        Column("cycles", "Count", group="Cycles"),
        _SHARE,
        _SLOW,
    ]
    by_site = [*_WHERE, text("site", "Called from"), Column("calls", "Calls"), _SHARE]
    note = "A function's check cycles are divided among its call sites by their calls."
    return [
        table(name, "By function", by_function, functions, folded=True),
        table(f"{name}-sites", "By call site", by_site, _sites(functions), note=note, folded=True),
    ]


def _section(name: str, title: str, lead: str, tasks: _Tasks) -> Iterator[Section]:
    if functions := _functions(tasks):
        drawn = [
            *_chart("Share of the task's cycles", functions, "percent", Kind.COST),
            *_chart("Slow paths", functions, "slow_paths", Kind.COUNT),
        ]
        yield Section(name, title, lead, charts=drawn, tables=_tables(name, functions))


def bench_profile(bench: Bench) -> Iterator[Section]:
    """Yield the costliest checks of the overhead experiment."""
    rows = (row for row in bench.tables.get("overhead", []) if row["scheme"] == bench.schemes[0])
    tasks = ((row["workload"], task) for row in rows for task in row["tasks"])
    lead = (
        "Each task's costliest checks, with ample stacks. The rest of the time overhead is that of "
        "other checks, and of code that has one register less."
    )
    yield from _section("profile", "Where the check cycles go", lead, tasks)


def run_profile(run: RunResult, name: str = "profile") -> Iterator[Section]:
    """Yield the checks of a run that was profiled."""
    lead = (
        f"Each check that ran in {run.workload} under {run.scheme}. A check that fails takes the "
        "slow path: an overflow, or a near miss within the guard. Its cycles leave that path out."
    )
    tasks: list[ProfiledTask] = [
        {"name": task.name, "cycles": task.cycles, "profile": [c.to_json() for c in task.profile]}
        for task in run.tasks
    ]
    yield from _section(name, "Checks and overflows by function", lead, ((None, t) for t in tasks))
