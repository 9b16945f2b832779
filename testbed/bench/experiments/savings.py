"""The memory that sharing recovers: MSO, PRS, and what the allocator did on the way."""

from statistics import fmean

from testbed.bench.experiments.search import together
from testbed.bench.experiments.shrink import (
    HEADLINE_ABOVE,
    SEEDS,
    SWEEP_ABOVE,
    Found,
    percent_bracket,
    shrink,
    shrink_all,
    shrink_apart,
    shrink_one,
    stacked,
)
from testbed.bench.experiments.subject import Subject, require_success, saving, scaled
from testbed.bench.experiments.summary import mean_saving
from testbed.model.bench_rows import (
    AllocatorFigures,
    CeilingRow,
    HolesRow,
    MsoRow,
    MsoTask,
    MsoWaitRow,
    PoolRow,
    PrsRow,
    PrsWaitRow,
    Saving,
    SavingOfAll,
    Waiting,
)
from testbed.model.manifest import limits
from testbed.model.schemes import BASELINE

WAIT_MS = 100


def _saved(start: int, size: int, found: Found) -> Saving:
    return {
        "start_bytes": start,
        "smallest_bytes": size,
        "added_bytes": found.added_bytes,
        "percent": saving(size, start),
        "net_percent": saving(size + found.added_bytes, start),
    }


def _delay(found: Found) -> Waiting:
    """Return the waiting of all tasks together, on the seed where it was longest."""
    wait_us, waits = max(
        (sum(task.wait_us for task in run.tasks), sum(task.waits for task in run.tasks))
        for run in found.runs
    )
    return {"waits": waits, "wait_us": wait_us}


async def _time_percent(sized: Subject) -> float | None:
    """Return the time overhead, unless this run, in which no task repeats, is out of stack."""
    once = await sized.run()
    return sized.time_percent(once) if once.ok else None


def allocator_figures(found: Found) -> AllocatorFigures:
    """Return holes and pages per allocation, summed over the seeds."""
    groups = [run.group for run in found.runs]
    allocations = sum(group.allocations for group in groups)
    holes = sum(group.holes_made for group in groups)
    pages = sum(group.allocated_pages for group in groups)
    return {
        "allocations": allocations,
        "holes_made": holes,
        "holes_reused": sum(group.holes_reused for group in groups),
        "holes_percent": 100 * holes / allocations if allocations else None,
        "mean_pages": pages / allocations if allocations else None,
        "most_pages": max(group.most_pages for group in groups),
    }


def prs_figures(subject: Subject, found: Found) -> SavingOfAll:
    """Return the saving of a search that shrank all stacks."""
    return {**_saved(sum(subject.start), sum(found.stacks), found), "stacks": found.stacks}


async def mso(subject: Subject, above: int = HEADLINE_ABOVE) -> list[MsoRow]:
    """Shrink each task's stack in turn, while the others stay at their starting sizes."""
    count = len(subject.start)
    if subject.request.scheme.shares:
        searches = (shrink_one(subject, index, above, subject.start) for index in range(count))
        results = await together(searches)
    else:
        results = [await shrink_apart(subject)] * count
    tasks: list[MsoTask] = [
        {
            "name": subject.workload.tasks[index].name,
            "peak_stack_bytes": subject.peaks[index],
            **_saved(subject.start[index], found.stacks[index], found),
            **_delay(found),
        }
        for index, found in enumerate(results)
    ]
    return [{**subject.row(), **mean_saving(tasks), "tasks": tasks}]


async def headline_prs(subject: Subject) -> Found:
    """Search for the PRS. The sweeps start from it, and the lab makes its runs only once."""
    return await shrink_all(subject, HEADLINE_ABOVE)


async def prs(subject: Subject) -> list[PrsRow]:
    """Shrink all stacks by one fraction, and time the workload at that size."""
    found = await headline_prs(subject)
    time_percent = await _time_percent(stacked(subject, found.stacks))
    return [{**subject.row(), **prs_figures(subject, found), "time_percent": time_percent}]


async def mso_waiting(subject: Subject) -> list[MsoWaitRow]:
    """Measure MSO again, letting a task wait for pages."""
    (row,) = await mso(subject.having(wait_for_pages=WAIT_MS), SWEEP_ABOVE)
    wait_us = max(task["wait_us"] for task in row["tasks"])
    return [{**row, "wait_for_pages": WAIT_MS, "wait_us": wait_us}]


async def prs_waiting(subject: Subject) -> list[PrsWaitRow]:
    """Measure PRS again, letting a task wait for pages."""
    found = await shrink_all(subject.having(wait_for_pages=WAIT_MS), SWEEP_ABOVE)
    return [
        {**subject.row(), **prs_figures(subject, found), "wait_for_pages": WAIT_MS, **_delay(found)}
    ]


async def ceiling(subject: Subject) -> list[CeilingRow]:
    """Give the MSO and PRS of sharing that wasted no byte, from the baseline's joint peak."""
    baseline = subject.under(BASELINE).slower(len(subject.start))
    runs = await together(baseline.run(seed=seed, repeat=True, trace=True) for seed in SEEDS)
    traces = [require_success(run).trace for run in runs]
    joint = max(trace["joint_peak_bytes"] for trace in traces if trace)
    total = sum(subject.start)
    row: CeilingRow = {
        **subject.row(),
        "start_bytes": total,
        "joint_peak_bytes": joint,
        "mso_percent": fmean(min(100, 100 * (total - joint) / start) for start in subject.start),
        "prs_percent": saving(joint, total),
    }
    return [row]


async def holes(subject: Subject) -> list[HolesRow]:
    """Count holes and pages per allocation at the PRS sizes, where every task borrows most."""
    return [{**subject.row(), **allocator_figures(await headline_prs(subject))}]


async def pool(subject: Subject) -> list[PoolRow]:
    """Compare own stacks at the PRS sizes with no stacks at all and the smallest common pool."""
    total = sum(subject.start)
    stackless = stacked(subject, [0] * len(subject.start))

    def pooled(percent: int) -> Subject:
        return stackless.having(pool=min(scaled(total, percent), limits.MAX_STACK))

    async def describe(layout: str, sized: Subject, found: Found) -> PoolRow:
        return {
            **subject.row(),
            "layout": layout,
            **_saved(total, sum(found.stacks) + sized.workload.pool, found),
            "time_percent": await _time_percent(sized),
            **allocator_figures(found),
        }

    own = await headline_prs(subject)
    common = await shrink(pooled, percent_bracket(subject, own.step, 8), SWEEP_ABOVE)
    return [
        await describe("stacks", stacked(subject, own.stacks), own),
        await describe("pool", pooled(common.step), common),
    ]
