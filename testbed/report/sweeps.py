"""The sections on the allocator, and on how the savings depend on a setting."""

from collections.abc import Iterator, Sequence

from testbed.bench.experiments.published import SWEEP_WORKLOAD, counterpart
from testbed.report import charts, drawing
from testbed.report.charts import Series
from testbed.report.measured import Bench, distinct
from testbed.report.model import Chart, Section
from testbed.report.savings import NET, SAVED
from testbed.report.tables import SCHEME, WORKLOAD, Column, Kind, Record, published, table, text

_HOLES = Column("holes_percent", "Holes", Kind.SAVING)


def _series(rows: Sequence[Record], category: str, by: str, key: str) -> list[Series]:
    """Return one figure as a series for each value of `by`."""
    return [
        Series(name, drawing.colour(i), {str(r[category]): r[key] for r in rows if r[by] == name})
        for i, name in enumerate(distinct(rows, by))
    ]


def _bars(title: str, rows: Sequence[Record], category: str, by: str) -> Chart:
    """Chart the savings under the first of the rows' schemes."""
    own = [row for row in rows if row["scheme"] == rows[0]["scheme"]]
    series = _series(own, category, by, "percent")
    title = f"{title}, under {rows[0]['scheme']}"
    return charts.bars(title, distinct(own, category), series, Kind.SAVING)


def page_size(bench: Bench) -> Iterator[Section]:
    """Yield MSO and WCET by page size."""
    if not (rows := bench.tables.get("page-size", [])):
        return
    figures = [
        Column("mso_percent", "MSO", Kind.SAVING),
        Column("wcet_percent", "WCET overhead", Kind.COST),
    ]
    net = Column("mso_net_percent", "MSO, net", Kind.SAVING)
    cached = Column("wcet_cached_percent", "With segments cached", Kind.COST, optional=True)
    size = Column("page_size", "Page (bytes)")
    columns = [WORKLOAD, SCHEME, size, figures[0], net, figures[1], cached]
    sizes = [str(size) for size in distinct(rows, "page_size")]
    yield Section(
        "page-size",
        "Page size",
        f"MSO and the worst case of {rows[0]['workload']} at each page size. The thesis gives "
        "its values only as charts, in which both fall as pages grow.",
        "Figures 10.4 and 10.7",
        [
            charts.lines(
                c.title, "page (bytes)", sizes, _series(rows, "page_size", "scheme", c.key)
            )
            for c in figures
        ],
        [table("page-size", "By page size", columns, rows)],
    )


def holes(bench: Bench) -> Iterator[Section]:
    """Yield holes and pages per allocation."""
    if not (rows := bench.tables.get("holes", [])):
        return
    theirs = bench.published["holes"]
    pages = {"thesis_mean": theirs["mean_pages"], "thesis_most": theirs["most_pages"]}
    records: list[Record] = [
        {**row, **pages}
        if (row["workload"], counterpart(row["scheme"])) == (SWEEP_WORKLOAD, "thesis")
        else row
        for row in rows
    ]
    columns = [
        WORKLOAD,
        SCHEME,
        Column("allocations", "Allocations"),
        Column("holes_made", "Made", group="Holes"),
        Column("holes_reused", "Reused", group="Holes"),
        Column("holes_percent", "Share", Kind.SAVING, "Holes"),
        Column("mean_pages", "Here", Kind.NUMBER, "Mean pages"),
        published("thesis_mean", Kind.NUMBER, "Mean pages"),
        Column("most_pages", "Here", group="Most pages"),
        published("thesis_most", Kind.COUNT, "Most pages"),
    ]
    note = (
        f"In the thesis, under {theirs['holes_percent_below']:g}% of allocations leave a hole. It "
        f"gives pages per allocation only for {SWEEP_WORKLOAD}."
    )
    yield Section(
        "holes",
        "Holes and pages per allocation",
        "At the PRS sizes, summed over the seeds: the share of allocations that leave a hole when "
        "they are released, and how many pages an allocation takes.",
        "Section 10.7",
        tables=[table("holes", "By workload", columns, records, note=note)],
    )


def lender(bench: Bench) -> Iterator[Section]:
    """Yield PRS by choice of lender."""
    if rows := bench.tables.get("lender", []):
        columns = [WORKLOAD, SCHEME, text("lender"), SAVED, NET, _HOLES]
        yield Section(
            "lender",
            "Choice of lender",
            "PRS with each way to choose the stack that lends. The thesis gives no figures.",
            "Section 5.7",
            [_bars("PRS by choice of lender", rows, "workload", "lender")],
            [table("lender", "By workload", columns, rows)],
        )


def pool(bench: Bench) -> Iterator[Section]:
    """Yield own stacks against one common pool."""
    if rows := bench.tables.get("pool", []):
        sizes = [text("layout"), Column("smallest_bytes", "Bytes"), SAVED, NET]
        columns = [WORKLOAD, SCHEME, *sizes, Column("time_percent", "Time", Kind.COST), _HOLES]
        note = "Time is the overhead at that size; it is missing if the timed run ran out of stack."
        yield Section(
            "pool",
            "One common pool",
            "Tasks with their own stacks at the PRS sizes, against tasks with no stack and the "
            "smallest pool that serves them all. The thesis gives no figures.",
            "Section 5.9",
            [_bars("Memory saved", rows, "workload", "layout")],
            [table("pool", "By workload", columns, rows, note=note)],
        )


def scheduler(bench: Bench) -> Iterator[Section]:
    """Yield PRS by scheduling policy."""
    rows = [
        {**row, "policy": row["scheduler"] + (f", {ms} ms" if (ms := row["time_slice"]) else "")}
        for row in bench.tables.get("scheduler", [])
    ]
    if rows:
        columns = [WORKLOAD, SCHEME, text("policy", "Scheduler"), SAVED, NET, _HOLES]
        yield Section(
            "scheduler",
            "Scheduler",
            "PRS under each policy and time slice, which the thesis left open. The workload "
            "blocking is synthetic; without blocking, FIFO runs the tasks one after another.",
            charts=[_bars("PRS by scheduler", rows, "policy", "workload")],
            tables=[table("scheduler", "By scheduler", columns, rows)],
        )
