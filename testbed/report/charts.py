"""Bar and line charts of figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes

from testbed.report import drawing
from testbed.report.model import Chart
from testbed.report.tables import Kind

_BAR_INCHES = 0.165
_GAP = 0.75
"""Between two groups of bars, in bars."""


@dataclass(frozen=True)
class Series:
    """Values by category. A category may be absent, or None."""

    name: str
    colour: str
    values: Mapping[str, float | None]

    def points(self, categories: Sequence[str]) -> list[tuple[int, float]]:
        """Return each value that is present, after its category's position."""
        values = (self.values.get(category) for category in categories)
        return [(index, value) for index, value in enumerate(values) if value is not None]


def _present(series: Sequence[Series], categories: Sequence[str]) -> list[Series]:
    return [each for each in series if each.points(categories)]


def draw_bars(axes: Axes, categories: Sequence[str], series: Sequence[Series], kind: Kind) -> None:
    """Draw a group of horizontal bars for each category, each bar with its value at its end."""
    top, middles = 0.0, []
    places: list[list[float]] = [[] for _ in series]
    for category in categories:
        own = [i for i, each in enumerate(series) if each.values.get(category) is not None]
        for offset, index in enumerate(own):
            places[index].append(top + offset)
        middles.append(top + max(len(own) - 1, 0) / 2)
        top += max(len(own), 1) + _GAP
    values = [0.0]
    for each, at in zip(series, places, strict=True):
        lengths = [value for _, value in each.points(categories)]
        axes.barh(at, lengths, height=0.86, color=each.colour)
        ink = drawing.MUTED if each.colour == drawing.PUBLISHED else drawing.INK
        for y, length in zip(at, lengths, strict=True):
            end = (max(length, 0), y)
            shown = kind.show(length)
            axes.annotate(shown, end, (4, -3), textcoords="offset points", size=8.5, color=ink)
        values += lengths
    span = max(values) - min(values) or 1
    axes.set(xlim=(min(values), max(values) + 0.2 * span), ylim=(top - _GAP, -1), xticks=[])
    axes.set_yticks(middles, [drawing.label(name) for name in categories], color=drawing.INK)
    axes.tick_params(length=0, pad=6)
    axes.spines[:].set_visible(False)
    axes.axvline(0, color=drawing.PUBLISHED, linewidth=0.8, clip_on=False)


def bars(
    title: str, categories: Sequence[str], series: Sequence[Series], kind: Kind, note: str = ""
) -> Chart:
    """Return a bar chart, as tall as its bars need."""
    series = _present(series, categories)
    count = sum(len(each.points(categories)) for each in series) + _GAP * len(categories)
    height = _BAR_INCHES * max(count, 2) + 0.45 + 0.2 * (len(series) // 2)
    with drawing.canvas(drawing.HALF_WIDTH, height) as figure:
        draw_bars(figure.subplots(), categories, series, kind)
        if [each.name for each in series] != [title]:
            drawing.legend(figure, {each.name: each.colour for each in series})
        return Chart(title, drawing.to_svg(figure), note)


def lines(title: str, x_title: str, steps: Sequence[str], series: Sequence[Series]) -> Chart:
    """Return a line chart of percentages, over evenly spaced `steps`."""
    series = _present(series, steps)
    with drawing.canvas(drawing.HALF_WIDTH, 2.9) as figure:
        axes = figure.subplots()
        for each in series:
            x, y = zip(*each.points(steps), strict=True)
            # The thesis gives few of its points as numbers: the way between them is unknown.
            style = ":" if each.colour == drawing.PUBLISHED else "-"
            axes.plot(x, y, color=each.colour, linestyle=style, marker="o", markersize=5)
        axes.axhline(0, color=drawing.PUBLISHED, linewidth=0.8)
        axes.set_xticks(range(len(steps)), [drawing.label(step) for step in steps])
        axes.set_xlabel(x_title)
        axes.yaxis.set_major_formatter("{x:zg}%")
        axes.grid(axis="y")
        axes.tick_params(length=0, pad=6)
        axes.spines[:].set_visible(False)
        drawing.legend(figure, {each.name: each.colour for each in series})
        return Chart(title, drawing.to_svg(figure))
