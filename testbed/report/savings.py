"""The sections on the memory that sharing recovers."""

from collections.abc import Iterator

from testbed.report import charts
from testbed.report.charts import Series
from testbed.report.measured import Bench, by_task
from testbed.report.model import Chart, Section
from testbed.report.tables import SCHEME, TASK, WORKLOAD, Column, Kind, Table, published, table

SAVED = Column("percent", "Saved", Kind.SAVING)
NET = Column("net_percent", "Net", Kind.SAVING)
_THESIS = published("thesis_percent", Kind.SAVING, title="Saved in the thesis")
_BYTES = (
    Column("start_bytes", "Start", group="Bytes"),
    Column("smallest_bytes", "Smallest", group="Bytes"),
    Column("added_bytes", "Added", group="Bytes"),
)
_WAITING = (Column("waits", "Waits"), Column("wait_us", "Waited (\N{MICRO SIGN}s)"))
_NET_NOTE = (
    "Net counts against the saving all the memory that MTSS adds outside the stacks. "
    "The scheme mtss-lending lends pages as the thesis does, and never swaps frames. "
    "The scheme detect checks but does not lend, so it recovers at most the safety factor."
)


def _mso_by_task(bench: Bench, scheme: str) -> Chart:
    rows = (row for row in bench.tables["mso"] if row["scheme"] == scheme)
    values = {
        f"{t['name']} ({row['workload']})": t["percent"] for row in rows for t in row["tasks"]
    }
    series = [Series(scheme, bench.colour(scheme), values)]
    return charts.bars("MSO by task", list(values), series, Kind.SAVING)


def _with_waiting(bench: Bench, name: str, *, tasks: bool) -> Iterator[Table]:
    if rows := bench.rows(name):
        columns = [WORKLOAD, *([TASK] if tasks else []), SCHEME, SAVED, NET, *_WAITING]
        title = f"When a task may wait {rows[0]['wait_for_pages']} ms for pages"
        means = bench.beside_thesis(name, ())[1]
        note = "The waiting is that of all tasks together, on the worst seed."
        yield table(name, title, columns, by_task(rows) if tasks else rows, means, note=note)


def mso(bench: Bench) -> Iterator[Section]:
    """Yield how far each task's stack can shrink."""
    if not (schemes := bench.schemes_of("mso")):
        return
    rows, means = bench.beside_thesis("mso", ["percent"])
    columns = [WORKLOAD, SCHEME, SAVED, _THESIS, NET]
    task_columns = [WORKLOAD, TASK, SCHEME, *_BYTES, SAVED, NET]
    yield Section(
        "mso",
        "Maximum satisfiable overflow (MSO)",
        "Every stack starts at 1.1 times its task's observed peak. One stack then shrinks until "
        "the workload runs out. The mean is over tasks.",
        "Figure 10.3",
        [
            bench.chart("MSO by workload", "mso", "percent", Kind.SAVING, schemes),
            _mso_by_task(bench, schemes[0]),
        ],
        [
            table("mso", "By workload", columns, rows, means, note=_NET_NOTE),
            table("mso-tasks", "By task", task_columns, by_task(rows), folded=True),
            *_with_waiting(bench, "mso-wait", tasks=True),
        ],
    )


def prs(bench: Bench) -> Iterator[Section]:
    """Yield how far all stacks can shrink together."""
    if not (schemes := bench.schemes_of("prs")):
        return
    rows, means = bench.beside_thesis("prs", ["percent"])
    time = Column("time_percent", "Time overhead", Kind.COST, optional=True)
    columns = [WORKLOAD, SCHEME, *_BYTES, SAVED, _THESIS, NET, time]
    yield Section(
        "prs",
        "Proportional reduction satisfiability (PRS)",
        "All stacks shrink by one fraction, from 1.1 times their tasks' observed peaks, until the "
        "workload runs out.",
        "Figure 10.5",
        [
            bench.chart("PRS", "prs", "percent", Kind.SAVING, schemes),
            bench.chart("PRS, net of added memory", "prs", "net_percent", Kind.SAVING, schemes),
        ],
        [
            table("prs", "By workload", columns, rows, means, note=_NET_NOTE),
            *_with_waiting(bench, "prs-wait", tasks=False),
        ],
    )


def ceiling(bench: Bench) -> Iterator[Section]:
    """Yield the most that the programs leave to be saved."""
    if not bench.rows("ceiling"):
        return
    columns = [
        WORKLOAD,
        Column("start_bytes", "Start", group="Bytes"),
        Column("joint_peak_bytes", "Joint peak", group="Bytes"),
        Column("mso_percent", "MSO", Kind.SAVING),
        Column("prs_percent", "PRS", Kind.SAVING),
    ]
    yield Section(
        "ceiling",
        "The ceiling of sharing",
        "The joint peak is the most stack that the tasks hold at one moment, with no checks. "
        "These would be the savings if that much memory sufficed: with no guards, no headers, "
        "and frames that fit any gap. They describe the programs, and no scheme reaches them.",
        "",
        [],
        [table("ceiling", "By workload", columns, *bench.beside_thesis("ceiling", ()))],
    )
