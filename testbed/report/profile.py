"""Where checks ran and where they failed, by function and by call site."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict

from testbed.bench.experiments.subject import Row
from testbed.model.results import RunResult
from testbed.report import charts, drawing
from testbed.report.charts import Series
from testbed.report.measured import Bench, by_task
from testbed.report.model import Chart, Section
from testbed.report.tables import TASK, Column, Kind, Table, table, text

_BARS = 12
_FUNCTION = text("function")
_WHERE = (Column("workload", "Workload", Kind.TEXT, optional=True), TASK, _FUNCTION)
_SHARE = Column("percent", "Of the task's", Kind.COST, "Cycles")
_SLOW = Column("slow_paths", "Slow paths")


def _functions(tasks: Iterable[Row]) -> list[Row]:
    rows = [
        check
        | {"workload": task.get("workload"), "name": task["name"]}
        | {"percent": 100 * check["cycles"] / task["cycles"]}
        for task in tasks
        for check in task.get("profile", ())
    ]
    return sorted(rows, key=lambda row: -row["percent"])


def _sites(functions: Iterable[Row]) -> list[Row]:
    """Divide each check's cycles among the calls of its function."""
    rows = []
    for check in functions:
        calls = dict(check["call_sites"])
        if (indirect := check["checks"] - sum(calls.values())) > 0:
            calls["a pointer"] = indirect
        for site, count in calls.items():
            share = check["percent"] * count / sum(calls.values())
            rows.append(check | {"site": site, "calls": count, "percent": share})
    return sorted(rows, key=lambda row: -row["percent"])


def _chart(title: str, rows: Iterable[Row], key: str, kind: Kind) -> Iterator[Chart]:
    values: dict[str, float] = {}
    for row in sorted(rows, key=lambda row: -row[key]):
        if row[key] and len(values) < _BARS:
            values.setdefault(f"{row['name']}: {row['function']}", row[key])
    if values:
        yield charts.bars(title, list(values), [Series(title, drawing.colour(0), values)], kind)


def _tables(name: str, functions: list[Row]) -> list[Table]:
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


def _section(name: str, title: str, lead: str, tasks: Iterable[Row]) -> Iterator[Section]:
    if functions := _functions(tasks):
        drawn = [
            *_chart("Share of the task's cycles", functions, "percent", Kind.COST),
            *_chart("Slow paths", functions, "slow_paths", Kind.COUNT),
        ]
        yield Section(name, title, lead, charts=drawn, tables=_tables(name, functions))


def bench_profile(bench: Bench) -> Iterator[Section]:
    """Yield the costliest checks of the overhead experiment."""
    rows = (row for scheme in bench.schemes[:1] for row in bench.rows("overhead", scheme=scheme))
    lead = (
        "Each task's costliest checks, with ample stacks. The rest of the time overhead is that of "
        "other checks, and of code that has one register less."
    )
    yield from _section("profile", "Where the check cycles go", lead, by_task(rows))


def run_profile(run: RunResult, name: str = "profile") -> Iterator[Section]:
    """Yield the checks of a run that was profiled."""
    lead = (
        f"Each check that ran in {run.workload} under {run.scheme}. A check that fails takes the "
        "slow path: an overflow, or a near miss within the guard. Its cycles leave that path out."
    )
    yield from _section(name, "Checks and overflows by function", lead, map(asdict, run.tasks))
