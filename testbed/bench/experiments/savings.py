"""The memory that sharing recovers: MSO, PRS, and what the allocator did on the way."""

from statistics import fmean

from testbed.bench.experiments.experiment_setup import (
    ExperimentSetup,
    require_success,
    saving,
    scaled,
)
from testbed.bench.experiments.search import together
from testbed.bench.experiments.shrink import (
    HEADLINE_ABOVE,
    SEEDS,
    SWEEP_ABOVE,
    SmallestPassing,
    percent_bracket,
    shrink,
    shrink_all,
    shrink_apart,
    shrink_one,
    with_stacks,
)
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


def _saved(start: int, size: int, found: SmallestPassing) -> Saving:
    return {
        "start_bytes": start,
        "smallest_bytes": size,
        "added_bytes": found.added_bytes,
        "percent": saving(size, start),
        "net_percent": saving(size + found.added_bytes, start),
    }


def _delay(found: SmallestPassing) -> Waiting:
    """Return the waiting of all tasks together, on the seed where it was longest."""
    wait_us, waits = max(
        (sum(task.wait_us for task in run.tasks), sum(task.waits for task in run.tasks))
        for run in found.runs
    )
    return {"waits": waits, "wait_us": wait_us}


async def _time_percent(sized: ExperimentSetup) -> float | None:
    """Return the time overhead, unless this run, in which no task repeats, is out of stack."""
    once = await sized.run()
    return sized.time_percent(once) if once.ok else None


def allocator_figures(found: SmallestPassing) -> AllocatorFigures:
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


def prs_figures(setup: ExperimentSetup, found: SmallestPassing) -> SavingOfAll:
    """Return the saving of a search that shrank all stacks."""
    return {**_saved(sum(setup.starting_stacks), sum(found.stacks), found), "stacks": found.stacks}


async def mso(setup: ExperimentSetup, above: int = HEADLINE_ABOVE) -> list[MsoRow]:
    """Shrink each task's stack in turn, while the others stay at their starting sizes."""
    count = len(setup.starting_stacks)
    if setup.request.scheme.shares:
        searches = (
            shrink_one(setup, index, above, setup.starting_stacks) for index in range(count)
        )
        results = await together(searches)
    else:
        results = [await shrink_apart(setup)] * count
    tasks: list[MsoTask] = [
        {
            "name": setup.workload.tasks[index].name,
            "peak_stack_bytes": setup.peaks[index],
            **_saved(setup.starting_stacks[index], found.stacks[index], found),
            **_delay(found),
        }
        for index, found in enumerate(results)
    ]
    return [{**setup.row(), **mean_saving(tasks), "tasks": tasks}]


async def headline_prs(setup: ExperimentSetup) -> SmallestPassing:
    """Search for the PRS. The sweeps start from it, and the broker makes its runs only once."""
    return await shrink_all(setup, HEADLINE_ABOVE)


async def prs(setup: ExperimentSetup) -> list[PrsRow]:
    """Shrink all stacks by one fraction, and time the workload at that size."""
    found = await headline_prs(setup)
    time_percent = await _time_percent(with_stacks(setup, found.stacks))
    return [{**setup.row(), **prs_figures(setup, found), "time_percent": time_percent}]


async def mso_waiting(setup: ExperimentSetup) -> list[MsoWaitRow]:
    """Measure MSO again, letting a task wait for pages."""
    (row,) = await mso(setup.with_settings(wait_for_pages=WAIT_MS), SWEEP_ABOVE)
    wait_us = max(task["wait_us"] for task in row["tasks"])
    return [{**row, "wait_for_pages": WAIT_MS, "wait_us": wait_us}]


async def prs_waiting(setup: ExperimentSetup) -> list[PrsWaitRow]:
    """Measure PRS again, letting a task wait for pages."""
    found = await shrink_all(setup.with_settings(wait_for_pages=WAIT_MS), SWEEP_ABOVE)
    return [
        {**setup.row(), **prs_figures(setup, found), "wait_for_pages": WAIT_MS, **_delay(found)}
    ]


async def ceiling(setup: ExperimentSetup) -> list[CeilingRow]:
    """Give the MSO and PRS of sharing that wasted no byte, from the baseline's joint peak."""
    baseline = setup.with_scheme(BASELINE).with_timeout_times(len(setup.starting_stacks))
    runs = await together(baseline.run(seed=seed, repeat=True, trace=True) for seed in SEEDS)
    traces = [require_success(run).trace for run in runs]
    joint = max(trace["joint_peak_bytes"] for trace in traces if trace)
    total = sum(setup.starting_stacks)
    row: CeilingRow = {
        **setup.row(),
        "start_bytes": total,
        "joint_peak_bytes": joint,
        "mso_percent": fmean(
            min(100, 100 * (total - joint) / start) for start in setup.starting_stacks
        ),
        "prs_percent": saving(joint, total),
    }
    return [row]


async def holes(setup: ExperimentSetup) -> list[HolesRow]:
    """Count holes and pages per allocation at the PRS sizes, where every task borrows most."""
    return [{**setup.row(), **allocator_figures(await headline_prs(setup))}]


async def pool(setup: ExperimentSetup) -> list[PoolRow]:
    """Compare own stacks at the PRS sizes with no stacks at all and the smallest common pool."""
    total = sum(setup.starting_stacks)
    stackless = with_stacks(setup, [0] * len(setup.starting_stacks))

    def pooled(percent: int) -> ExperimentSetup:
        return stackless.with_settings(pool=min(scaled(total, percent), limits.MAX_STACK))

    async def describe(layout: str, sized: ExperimentSetup, found: SmallestPassing) -> PoolRow:
        return {
            **setup.row(),
            "layout": layout,
            **_saved(total, sum(found.stacks) + sized.workload.pool, found),
            "time_percent": await _time_percent(sized),
            **allocator_figures(found),
        }

    own = await headline_prs(setup)
    common = await shrink(pooled, percent_bracket(setup, own.step, 8), SWEEP_ABOVE)
    return [
        await describe("stacks", with_stacks(setup, own.stacks), own),
        await describe("pool", pooled(common.step), common),
    ]
