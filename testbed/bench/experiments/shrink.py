"""Shrinks stacks until the workload runs out: the searches that several experiments share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from testbed.bench.experiments.experiment_setup import (
    SAFETY_PERCENT,
    STACK_ALIGNMENT,
    ExperimentSetup,
    NoFigureError,
    scaled,
)
from testbed.bench.experiments.search import Bracket, smallest, together
from testbed.model.manifest import limits
from testbed.model.results import RunResult

SEEDS = (0, 1, 2)
HEADLINE_ABOVE = 2
"""How many steps above a result must pass too. The sweeps, with many results each, take one."""
SWEEP_ABOVE = 1
# A check asks for its guard whatever the frame, so a shallow task may need more than its start.
_MOST_EXTRA_BYTES = 16 << 10
_PEAK_PERCENT = 100 * 100 // SAFETY_PERCENT + 1


@dataclass(frozen=True)
class SmallestPassing:
    """The smallest step that passed, and its run on each seed."""

    step: int
    runs: list[RunResult]

    @property
    def stacks(self) -> list[int]:
        """The tasks' stacks at that step."""
        return [task.stack_bytes for task in self.runs[0].tasks]

    @property
    def added_bytes(self) -> int:
        """The most memory that MTSS added outside the stacks."""
        return max(run.group.added_bytes for run in self.runs)


async def shrink(
    sized: Callable[[int], ExperimentSetup],
    bracket: Bracket,
    above: int,
    seeds: Sequence[int] = SEEDS,
) -> SmallestPassing:
    """Find the smallest step whose setup passes on every seed, with its tasks repeating."""

    async def passes(step: int, seed: int) -> bool:
        return (await sized(step).probe(seed)).ok

    step = await smallest(passes, bracket, seeds, above)
    if step is None:
        raise NoFigureError("the workload ran out of stack at every size that was tried")
    return SmallestPassing(step, await together(sized(step).probe(seed) for seed in seeds))


def with_stacks(setup: ExperimentSetup, stacks: Sequence[int]) -> ExperimentSetup:
    """Return `setup` with these stacks, or with the largest that the kernel allows."""
    sizes = [min(size, limits.MAX_STACK) for size in stacks]
    return setup.with_settings(tasks=setup.workload.with_stacks(sizes).tasks)


def percent_bracket(setup: ExperimentSetup, guess: int, stride: int) -> Bracket:
    """Start a search whose steps are percentages of the starting sizes."""
    return Bracket(guess, stride, 100 + 100 * _MOST_EXTRA_BYTES // min(setup.starting_stacks))


async def shrink_all(
    setup: ExperimentSetup, above: int, near: int | None = None
) -> SmallestPassing:
    """Shrink all stacks by one fraction. A step is a percent; `near` is a likely result."""

    def sized(percent: int) -> ExperimentSetup:
        return with_stacks(setup, [scaled(size, percent) for size in setup.starting_stacks])

    unknown = (80, 16) if setup.request.scheme.shares else (_PEAK_PERCENT, 2)
    guess, stride = unknown if near is None else (near, 1)
    return await shrink(sized, percent_bracket(setup, guess, stride), above)


async def shrink_one(
    setup: ExperimentSetup, index: int, above: int, others: Sequence[int]
) -> SmallestPassing:
    """Shrink one task's stack, in steps of 1% or 8 bytes, while the `others` keep theirs."""
    start = setup.starting_stacks[index]
    unit = max(start // (100 * STACK_ALIGNMENT), 1) * STACK_ALIGNMENT

    def sized(step: int) -> ExperimentSetup:
        return with_stacks(setup, [*others[:index], step * unit, *others[index + 1 :]])

    bracket = Bracket(0, -(-start // unit), (start + _MOST_EXTRA_BYTES) // unit)
    return await shrink(sized, bracket, above)


async def shrink_apart(setup: ExperimentSetup, seeds: Sequence[int] = SEEDS) -> SmallestPassing:
    """Find the smallest stack of each task, to 8 bytes, under a scheme that does not lend.

    There a task's fate depends on its own stack alone, so one run serves every task's bisection.
    """
    brackets = [
        Bracket(peak // STACK_ALIGNMENT + 8, 8, (peak + _MOST_EXTRA_BYTES) // STACK_ALIGNMENT)
        for peak in setup.peaks
    ]

    def sized(extra: int) -> ExperimentSetup:
        steps = ((b.passed if b.closed and b.passed is not None else b.probe) for b in brackets)
        return with_stacks(setup, [(step + extra) * STACK_ALIGNMENT for step in steps])

    while not all(bracket.closed for bracket in brackets):
        result = await sized(0).run(seed=seeds[0])
        for bracket, task in zip(brackets, result.tasks, strict=True):
            if not bracket.closed:
                bracket.record(passed=task.status != "out-of-stack")
    # Signals and threads can make a depth vary with the seed; then all stacks grow until it passes.
    return await shrink(sized, Bracket(0, 1, _MOST_EXTRA_BYTES // STACK_ALIGNMENT), 0, seeds)
