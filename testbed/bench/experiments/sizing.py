"""Finds how small a workload's stacks can be, without MTSS and with it."""

from collections.abc import Sequence
from dataclasses import replace

from testbed.bench.experiments.experiment_setup import (
    STACK_ALIGNMENT,
    ExperimentSetup,
    NoFigureError,
    require_success,
    scaled,
)
from testbed.bench.experiments.outputs import same_output
from testbed.bench.experiments.run_broker import RunBroker
from testbed.bench.experiments.search import Bracket, together
from testbed.bench.experiments.shrink import (
    SEEDS,
    SmallestPassing,
    shrink,
    shrink_apart,
    with_stacks,
)
from testbed.model.boards import Board
from testbed.model.manifest import Workload
from testbed.model.results import FORMAT
from testbed.model.schemes import DEFAULT, DETECT
from testbed.model.size_results import SizeDocument, SizedTask

DEFAULT_SEEDS = 10
_TIGHTENING_ROUNDS = 2
_STEPS = 20


async def _observe(setup: ExperimentSetup) -> ExperimentSetup:
    """Take each task's highest peak over several seeds, and note whose output varies with them."""
    runs = await together(setup.attempt(seed=seed) for seed in SEEDS)
    by_task = list(zip(*(require_success(run).tasks for run in runs), strict=True))
    deepest = tuple(max(tasks, key=lambda t: t.main_peak_stack_bytes) for tasks in by_task)
    varying = (
        tasks[0].name for tasks in by_task if not all(same_output(t, tasks[0]) for t in tasks)
    )
    baseline = replace(setup.baseline, tasks=deepest)
    return replace(setup, baseline=baseline, unchecked=frozenset(varying))


async def _without_mtss(setup: ExperimentSetup) -> list[int]:
    """Start from the peaks, and grow the stack of any task that the audit catches."""
    stacks = [scaled(peak, 100) for peak in setup.peaks]
    growth = STACK_ALIGNMENT
    while True:
        runs = await together(setup.attempt(stacks, seed=seed, audit=True) for seed in SEEDS)
        caught = [run for run in runs if run.audit_violations]
        if not caught:
            for run in runs:
                require_success(run)
            return stacks
        if growth > max(setup.peaks):
            require_success(caught[0])
        for index, task in enumerate(caught[0].tasks):
            stacks[index] += growth if task.status == "crashed" else 0
        growth *= 2


def _between(low: Sequence[int], high: Sequence[int], step: int) -> list[int]:
    return [a + scaled(b - a, 100 * step // _STEPS) for a, b in zip(low, high, strict=True)]


async def _tighten(setup: ExperimentSetup, alone: list[int]) -> list[int]:
    """Shrink the stacks together on one seed; leave the task that runs out, and shrink the rest.

    So a task that cannot borrow, for its one huge frame, does not hold back the others. A task
    that does not lend is one that must not depend on its neighbours: it keeps all that it needs.
    """
    stacks = alone
    free = [task.lend for task in setup.workload.tasks]
    for _ in range(_TIGHTENING_ROUNDS):
        floor = [0 if shrinks else size for size, shrinks in zip(stacks, free, strict=True)]
        bracket = Bracket(_STEPS * 2 // 3, _STEPS // 3, _STEPS, passed=_STEPS)
        while not bracket.closed:
            result = await with_stacks(setup, _between(floor, stacks, bracket.probe)).probe(
                SEEDS[0]
            )
            bracket.record(passed=result.ok)
            if not result.ok:
                short = [task.status == "out-of-stack" for task in result.tasks]
        stacks = _between(floor, stacks, bracket.failed + 1)
        if bracket.failed < 0:
            break
        free = [shrinks and not ran_out for shrinks, ran_out in zip(free, short, strict=True)]
    return stacks


async def _with_mtss(
    setup: ExperimentSetup, seeds: Sequence[int]
) -> tuple[SmallestPassing, SmallestPassing]:
    """Return the smallest stacks that passed on every seed, and the recommended ones.

    Whether tasks are deep at the same moment is a matter of chance, and a size that only just
    passed will fail on some other seed. So the recommendation gives half of the saving back: it
    lies midway between the smallest sizes and those at which no task has to borrow.
    """
    alone = (await shrink_apart(setup.with_scheme(DETECT))).stacks
    setup = setup.with_scheme(DEFAULT)
    tight = await _tighten(setup, alone)

    def sized(step: int) -> ExperimentSetup:
        return with_stacks(setup, _between(tight, alone, step))

    least = await shrink(sized, Bracket(0, 2, _STEPS), 0, seeds)
    midway = -(-(least.step + _STEPS) // 2)
    return least, await shrink(sized, Bracket(midway, 1, _STEPS, failed=midway - 1), 0, seeds)


async def size(
    broker: RunBroker, workload: Workload, board: Board, seed_count: int
) -> SizeDocument:
    """Return the document of `testbed size --json`."""
    seeds = range(seed_count)
    with broker.search(30 + 2 * seed_count) as request_run:
        try:
            setup = await ExperimentSetup.observe(request_run, workload, board)
            setup = await _observe(setup.with_settings(pool=workload.pool))
            without = await _without_mtss(setup)
            least, advised = await _with_mtss(setup, seeds)
            timed = require_success(await setup.with_scheme(DEFAULT).run(advised.stacks))
        except NoFigureError as problem:
            raise NoFigureError(f"{workload.name} cannot be sized: {problem}") from None
    tasks: list[SizedTask] = [
        {
            "name": task.name,
            "peak_stack_bytes": setup.peaks[index],
            "stack_without_mtss": without[index],
            "smallest_with_mtss": least.stacks[index],
            "stack_with_mtss": advised.stacks[index],
            "output_checked": task.name not in setup.unchecked,
        }
        for index, task in enumerate(workload.tasks)
    ]
    return {
        "format": FORMAT,
        "workload": workload.name,
        "board": board.name,
        "seeds": list(seeds),
        "tasks": tasks,
        "added_bytes": advised.added_bytes,
        "saved_bytes": sum(without) - sum(advised.stacks) - advised.added_bytes,
        "time_percent": setup.time_percent(timed),
    }
