"""The headline figures and the steps' times, over a series of nights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.ticker import MaxNLocator

from testbed.report import drawing
from testbed.report.headlines import SAVING_TITLES, main_figures
from testbed.report.load import load_bench
from testbed.report.model import Chart, Section
from testbed.report.tables import Column, Kind, table, text

_SHOWN = 60
"""The charts show so many nights. The table has them all."""


@dataclass(frozen=True)
class Point:
    """One night."""

    name: str
    passed: bool
    figures: Mapping[str, float]
    """Percentages, by title."""
    seconds: Mapping[str, float]
    """Wall time, by step."""


def headline_figures(path: Path) -> dict[str, float]:
    """Return the figures that the report on a bench opens with, by the names that nights store."""
    bench = load_bench(path)
    return {
        each.figure.title if each.scheme == bench.schemes[0] else each.title: each.value
        for each in main_figures(bench)
    }


def _shown(name: str) -> str:
    """Return a stored figure's title. A night's main scheme swaps, which the name does not say."""
    return f"{name}, with swapping" if name in SAVING_TITLES else name


def _chart(title: str, points: Sequence[Point]) -> Chart:
    with drawing.canvas(drawing.HALF_WIDTH, 2.1) as figure:
        axes = figure.subplots()
        shown = [(x, p) for x, p in enumerate(points) if title in p.figures]
        xs, ys = [x for x, _ in shown], [p.figures[title] for _, p in shown]
        axes.plot(xs, ys, color=drawing.colour(0))
        colours = [drawing.colour(0) if p.passed else drawing.ALERT for _, p in shown]
        axes.scatter(xs, ys, s=22, c=colours, zorder=3)
        axes.axhline(0, color=drawing.PUBLISHED, linewidth=0.8)
        ticks = sorted({0, len(points) // 2, len(points) - 1})
        axes.set_xticks(ticks, [drawing.label(points[x].name.partition("T")[0]) for x in ticks])
        axes.set_xlim(-0.5, len(points) - 0.5)
        axes.margins(y=0.15)
        axes.yaxis.set_major_locator(MaxNLocator(4))
        axes.yaxis.set_major_formatter("{x:zg}%")
        axes.grid(axis="y")
        axes.tick_params(length=0, pad=6)
        axes.spines[:].set_visible(False)
        return Chart(_shown(title), drawing.to_svg(figure))


def trends(points: Sequence[Point]) -> Section:
    """Return the section on these nights, of which the last is the newest."""
    recent = points[-_SHOWN:]
    titles = dict.fromkeys(title for point in recent for title in point.figures)
    steps = dict.fromkeys(step for point in points for step in point.seconds)
    columns = [
        text("night"),
        text("status"),
        *(Column(title, _shown(title), Kind.COST) for title in titles),
        *(Column(f"{step} time", step, Kind.COUNT, "Wall time (s)") for step in steps),
    ]
    records = (
        {"night": point.name, "status": "passed" if point.passed else "failed", **point.figures}
        | {f"{step} time": seconds for step, seconds in point.seconds.items()}
        for point in reversed(points)
    )
    return Section(
        "trends",
        "Trends",
        "Each point is a night, and those that failed are orange. Runs are deterministic, so a "
        "figure moves only when the code or the tools do.",
        charts=[_chart(title, recent) for title in titles],
        tables=[table("trends", "By night", columns, records)],
    )
