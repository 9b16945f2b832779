"""A traced run over time: each task's stack depth, and who borrowed which pages from whom."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from testbed.model.results import RunResult, TaskResult
from testbed.model.trace import HeldBytes, StackArea, TraceDocument, loans_of
from testbed.report import drawing
from testbed.report.model import Chart, Section
from testbed.report.tables import Column, Record, table, text

# Inches. Both charts have the same margins, so that their times line up.
_LANE, _LANE_TITLE, _LEFT, _RIGHT, _BOTTOM, _LEGEND_ROW = 0.85, 0.4, 0.75, 0.15, 0.55, 0.24
_LEGEND_COLUMNS = 4
_FAR_ABOVE = 4
"""A stack so many times its peak is left off the scale, which it would flatten."""
_NO_TASK = "the pool and the heap"


def _height(lanes: int, colours: int) -> float:
    return lanes * (_LANE + _LANE_TITLE) + _BOTTOM + _LEGEND_ROW * -(-colours // _LEGEND_COLUMNS)


def _lanes(figure: Figure, count: int, end: int, colours: dict[str, str]) -> list[Axes]:
    """Return axes above one another, on one scale of time, under a legend."""
    width, height = figure.get_size_inches()
    lanes = []
    for below in reversed(range(count)):
        bottom = _BOTTOM + below * (_LANE + _LANE_TITLE)
        box = (_LEFT / width, bottom / height, 1 - (_LEFT + _RIGHT) / width, _LANE / height)
        axes = figure.add_axes(box)
        axes.set_xlim(-0.004 * end, max(end, 1))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.yaxis.set_major_locator(MaxNLocator(3, integer=True, steps=[1, 2, 5, 10]))
        axes.set_ylabel("bytes")
        axes.tick_params(labelbottom=not below, labelsize=8.5)
        lanes.append(axes)
    lanes[-1].set_xlabel("guest instructions")
    corner = {"loc": "upper left", "bbox_to_anchor": (_LEFT / width, 1), "borderaxespad": 0}
    drawing.legend(figure, colours, ncols=_LEGEND_COLUMNS, **corner)
    return lanes


def _outline(samples: Sequence[Sequence[int]], interval: int) -> tuple[list[int], list[int]]:
    """Return the corners of a step line that drops to 0 where an interval has no sample."""
    depths = {time + interval: 0 for time, _ in samples}
    depths.update((time, depth) for time, depth in samples)
    times = sorted(depths)
    return times, [depths[time] for time in times]


def _draw_depth(axes: Axes, task: TaskResult, times: list[int], depths: list[int]) -> None:
    stack, peak = task.stack_bytes, max(depths, default=0)
    own = [min(depth, stack) for depth in depths]
    if peak > stack:
        axes.fill_between(times, depths, step="post", color=drawing.ALERT, linewidth=0.7)
    axes.fill_between(times, own, step="post", color=drawing.colour(0), linewidth=0.7)
    on_scale = stack <= _FAR_ABOVE * peak
    axes.axhline(stack, color=drawing.INK, linestyle="--", linewidth=0.9)
    axes.set_ylim(0, 1.08 * max(peak, stack if on_scale else 0, 8))
    sizes = f"peak {task.peak_stack_bytes:,}, stack {stack:,}"
    axes.set_title(
        f"{drawing.label(task.name, 64)}: {sizes}{'' if on_scale else ' (off the scale)'}"
    )


def _depth_chart(run: RunResult, trace: TraceDocument) -> Chart:
    colours = {"within its stack size": drawing.colour(0), "beyond it": drawing.ALERT}
    height = _height(len(run.tasks), len(colours))
    with drawing.canvas(drawing.FULL_WIDTH, height, fitted=False) as figure:
        for slot, axes in enumerate(_lanes(figure, len(run.tasks), trace["end"], colours)):
            outline = _outline(trace["depths"].get(str(slot), ()), trace["interval"])
            _draw_depth(axes, run.tasks[slot], *outline)
        note = (
            f"The greatest depth in each {trace['interval']:,} instructions; the dashed line is "
            "the stack size. In a gap the task's stack pointer did not move, as when others ran."
        )
        return Chart("Stack depth by task", drawing.to_svg(figure), note, wide=True)


def _lender_name(run: RunResult, slot: int | None) -> str:
    return _NO_TASK if slot is None else run.tasks[slot].name


def _boxes(
    areas: Sequence[StackArea], loans: Sequence[HeldBytes]
) -> Iterator[list[tuple[int, int]]]:
    """Yield each loan's rectangle. A lender's areas are laid end to end, lowest address first."""
    areas = sorted(areas, key=lambda area: area["low"])
    offsets = list(accumulate((area["high"] - area["low"] for area in areas), initial=0))
    for loan in loans:
        index = max(i for i, area in enumerate(areas) if area["low"] <= loan["low"] < area["high"])
        low, high = (
            offsets[index] + end - areas[index]["low"] for end in (loan["low"], loan["high"])
        )
        yield [(loan["start"], low), (loan["end"], low), (loan["end"], high), (loan["start"], high)]


def _loan_chart(run: RunResult, trace: TraceDocument, loans: Sequence[HeldBytes]) -> Chart:
    borrowers = sorted({loan["borrower"] for loan in loans})
    lenders = sorted({loan["lender"] for loan in loans}, key=lambda slot: (slot is None, slot))
    colours = {run.tasks[slot].name: drawing.colour(i + 1) for i, slot in enumerate(borrowers)}
    height = _height(len(lenders), len(colours))
    with drawing.canvas(drawing.FULL_WIDTH, height, fitted=False) as figure:
        lanes = _lanes(figure, len(lenders), trace["end"], colours)
        for slot, axes in zip(lenders, lanes, strict=True):
            own = [loan for loan in loans if loan["lender"] == slot]
            boxes = list(_boxes([area for area in trace["areas"] if area["slot"] == slot], own))
            inks = [colours[run.tasks[loan["borrower"]].name] for loan in own]
            fills = [f"{ink}99" for ink in inks]
            axes.add_collection(PolyCollection(boxes, fc=fills, ec=inks, linewidth=0.6))
            axes.set_ylim(0, 1.08 * max(high for *_, (_, high) in boxes))
            axes.set_title(f"From {drawing.label(_lender_name(run, slot), 64)}")
        note = (
            "Each box is a segment, coloured by its borrower and placed by its distance from "
            "the lender's lowest address, which a stack reaches last."
        )
        if dropped := trace["dropped_holdings"]:
            note += f" The trace left out its {dropped:,} shortest holdings."
        return Chart("Pages borrowed, by lender", drawing.to_svg(figure), note, wide=True)


def _most_at_once(loans: Sequence[HeldBytes]) -> int:
    changes = [(loan["start"], loan["high"] - loan["low"]) for loan in loans]
    changes += [(loan["end"], loan["low"] - loan["high"]) for loan in loans]
    return max(accumulate(size for _, size in sorted(changes)))


def _pairs(run: RunResult, loans: Sequence[HeldBytes]) -> Iterator[Record]:
    by_pair = defaultdict(list)
    for loan in loans:
        by_pair[loan["borrower"], loan["lender"]].append(loan)
    for (borrower, lender), own in by_pair.items():
        yield {
            "borrower": run.tasks[borrower].name,
            "lender": _lender_name(run, lender),
            "loans": len(own),
            "most": _most_at_once(own),
            "longest": max(loan["end"] - loan["start"] for loan in own),
        }


def trace_sections(run: RunResult) -> Iterator[Section]:
    """Yield the section on a run's trace, if it has one."""
    if not (trace := run.trace):
        return
    lead = f"A traced run of {run.workload} under {run.scheme}."
    drawn, tables = [_depth_chart(run, trace)], []
    if loans := loans_of(trace):
        columns = [
            text("borrower"),
            text("lender"),
            Column("loans", "Loans"),
            Column("most", "Most bytes at once"),
            Column("longest", "Longest (instructions)"),
        ]
        drawn.append(_loan_chart(run, trace, loans))
        tables.append(table("loans", "Who borrowed from whom", columns, _pairs(run, loans)))
    else:
        lead += " No task borrowed a page."
    yield Section("trace", "Stacks over time", lead, charts=drawn, tables=tables)
