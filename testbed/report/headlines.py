"""A bench's headline figures beside the thesis's."""

from collections.abc import Iterator
from dataclasses import dataclass

from testbed.bench.experiments.subject import Row
from testbed.report.measured import Bench
from testbed.report.model import Headline, Section
from testbed.report.tables import SCHEME, Column, Kind, published, table, text


@dataclass(frozen=True)
class Figure:
    """Where a headline figure is among the means."""

    title: str
    table: str
    key: str
    kind: Kind
    note: str = ""


_HEADLINES = (
    Figure("Time overhead", "overhead", "time_percent", Kind.COST),
    Figure("Code overhead", "overhead", "code_percent", Kind.COST, "Libc and runtime included."),
    Figure(
        "Energy overhead (a model)",
        "overhead",
        "energy_percent",
        Kind.COST,
        "From event counts; not measured.",
    ),
    Figure("One stack shrinks by (MSO)", "mso", "percent", Kind.SAVING),
    Figure("All stacks shrink by (PRS)", "prs", "percent", Kind.SAVING),
    Figure("Worst-case time overhead", "wcet", "percent", Kind.COST),
)
_FURTHER = (
    Figure("MSO, net of added memory", "mso", "net_percent", Kind.SAVING),
    Figure("PRS, net of added memory", "prs", "net_percent", Kind.SAVING),
    Figure("PRS with waiting", "prs-wait", "percent", Kind.SAVING),
    Figure("Worst case with runs cached", "wcet", "cached_percent", Kind.COST),
)


def main_figures(bench: Bench) -> Iterator[tuple[Figure, Row, float | None]]:
    """Yield each headline that the main scheme has, with its table's means and the thesis's."""
    for scheme in bench.schemes[:1]:
        for figure in _HEADLINES:
            if means := bench.means(figure.table).get(scheme):
                yield figure, means, bench.thesis(figure.table, scheme, figure.key)


def _note(figure: Figure, means: Row) -> str:
    if figure.kind is Kind.SAVING:
        return f"{figure.kind.show(means['net_percent'])} net of the memory that MTSS adds."
    if figure.key == "time_percent":
        worst = means["worst_task"]
        return f"Worst task: {worst['name']}, {figure.kind.show(worst[figure.key])}."
    if "cached_percent" in means:
        cached = figure.kind.show(means["cached_percent"])
        return f"Every overflow by the kernel; {cached} with runs cached."
    return figure.note


def headlines(bench: Bench) -> Iterator[Headline]:
    """Yield the figures that the page opens with."""
    for figure, means, theirs in main_figures(bench):
        ours, bars = means[figure.key], None
        if theirs is not None:
            longest = max(ours, theirs)
            bars = (max(ours, 0) / longest, theirs / longest)
        show = figure.kind.show
        yield Headline(figure.title, show(ours), _note(figure, means), show(theirs), bars)


def summary(bench: Bench) -> Iterator[Section]:
    """Yield every mean but the rivals' overheads, and how far it is from the thesis's."""
    others = {}
    if bench.like_thesis and len(bench.workloads) > len(bench.averaged):
        groups = bench.document["group_summaries"]
        others = {name: means for name, means in groups.items() if name != "thesis"}
        others[f"All {len(bench.workloads)}"] = bench.document["summary"]
    records = []
    for figure in _HEADLINES + _FURTHER:
        for scheme, means in bench.means(figure.table).items():
            is_rival = figure.table == "overhead" and scheme != bench.schemes[0]
            if is_rival or figure.key not in means:
                continue
            ours, theirs = means[figure.key], bench.thesis(figure.table, scheme, figure.key)
            record = {"figure": figure.title, "scheme": scheme, "here": ours, "thesis": theirs}
            record["difference"] = None if theirs is None else ours - theirs
            for name, group in others.items():
                record[f"in {name}"] = group.get(figure.table, {}).get(scheme, {}).get(figure.key)
            records.append(record)
    columns = [
        text("figure"),
        SCHEME,
        Column("here", "Here", Kind.COST),
        published("thesis", Kind.COST),
        Column("difference", "Difference (points)", Kind.POINTS, optional=True),
        *(Column(f"in {name}", name, Kind.COST, optional=True) for name in others),
    ]
    note = (
        "Our means are over the thesis's seven workloads, except in the columns that name others."
    )
    if records:
        yield Section(
            "summary",
            "Summary",
            "The thesis measured the original programs, built by GCC 3.4.3. The bundled programs "
            "are reimplementations, so a difference is not that of the scheme alone.",
            tables=[table("summary", "Means", columns, records, note=note if others else "")],
        )
