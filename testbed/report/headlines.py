"""A bench's headline figures beside the thesis's."""

from collections.abc import Iterator
from dataclasses import dataclass

from testbed.bench.experiments.summary import SAVINGS, lending_first, saving_title
from testbed.model.bench_results import Figures, Summary, means_by_scheme
from testbed.model.schemes import LENDING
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
SAVING_TITLES = tuple(figure.title for figure in _HEADLINES if figure.table in SAVINGS)
_FURTHER = (
    Figure("MSO, net of added memory", "mso", "net_percent", Kind.SAVING),
    Figure("PRS, net of added memory", "prs", "net_percent", Kind.SAVING),
    Figure("PRS when tasks may wait", "prs-wait", "percent", Kind.SAVING),
    Figure("Worst case with segments cached", "wcet", "cached_percent", Kind.COST),
)


@dataclass(frozen=True)
class MeasuredFigure:
    """A figure under one scheme."""

    figure: Figure
    scheme: str
    title: str
    """That of a saving says whether it needed swapping."""
    means: Figures
    """All the scheme's means in the figure's table."""
    published: float | None

    @property
    def value(self) -> float:
        """The figure itself."""
        value: float = self.means[self.figure.key]
        return value


def _measured(bench: Bench, figure: Figure, scheme: str) -> Iterator[MeasuredFigure]:
    """Yield the figure, if the bench has it."""
    means = bench.means(figure.table).get(scheme, {})
    if figure.key in means:
        title = figure.title
        if figure.table in SAVINGS:
            title = saving_title(title, scheme, bench.swapping)
        theirs = bench.thesis(figure.table, scheme, figure.key)
        yield MeasuredFigure(figure, scheme, title, means, theirs)


def main_figures(bench: Bench) -> Iterator[MeasuredFigure]:
    """Yield the headlines of the main scheme.

    The thesis only lends, so the savings of lending alone come first, if they were measured. Those
    of a main scheme that also swaps follow the other headlines.
    """
    for scheme in bench.schemes[:1]:
        with_swapping: list[MeasuredFigure] = []
        for figure in _HEADLINES:
            if figure.table in SAVINGS and LENDING.name in bench.means(figure.table):
                yield from _measured(bench, figure, LENDING.name)
                if scheme in bench.swapping:
                    with_swapping += _measured(bench, figure, scheme)
            else:
                yield from _measured(bench, figure, scheme)
        yield from with_swapping


def _note(figure: Figure, means: Figures) -> str:
    if figure.kind is Kind.SAVING:
        return f"{figure.kind.show(means['net_percent'])} net of the memory that MTSS adds."
    if figure.key == "time_percent":
        worst = means["worst_task"]
        return f"Worst task: {worst['name']}, {figure.kind.show(worst[figure.key])}."
    if "cached_percent" in means:
        cached = figure.kind.show(means["cached_percent"])
        return f"Every overflow by the kernel; {cached} with segments cached."
    return figure.note


def headlines(bench: Bench) -> Iterator[Headline]:
    """Yield the figures that the page opens with."""
    for each in main_figures(bench):
        ours, theirs, bars = each.value, each.published, None
        if theirs is not None and (longest := max(ours, theirs)) > 0:
            bars = (max(ours, 0) / longest, theirs / longest)
        show = each.figure.kind.show
        yield Headline(each.title, show(ours), _note(each.figure, each.means), show(theirs), bars)


def _summary_figures(bench: Bench) -> Iterator[MeasuredFigure]:
    for figure in _HEADLINES + _FURTHER:
        schemes = list(bench.means(figure.table))
        if figure.table == "overhead":
            schemes = bench.schemes[:1]
        for scheme in lending_first(schemes) if figure.table in SAVINGS else schemes:
            yield from _measured(bench, figure, scheme)


def summary(bench: Bench) -> Iterator[Section]:
    """Yield every mean but the rivals' overheads, and how far it is from the thesis's."""
    others: dict[str, Summary] = {}
    if bench.like_thesis and len(bench.workloads) > len(bench.averaged):
        groups = bench.document["group_summaries"]
        others = {name: means for name, means in groups.items() if name != "thesis"}
        others[f"All {len(bench.workloads)}"] = bench.document["summary"]
    records = []
    for each in _summary_figures(bench):
        ours, theirs = each.value, each.published
        record = {"figure": each.title, "scheme": each.scheme, "here": ours, "thesis": theirs}
        record["difference"] = None if theirs is None else ours - theirs
        for name, group in others.items():
            means = means_by_scheme(group, each.figure.table).get(each.scheme, {})
            record[f"in {name}"] = means.get(each.figure.key)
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
