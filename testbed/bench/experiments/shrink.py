"""Shrinks stacks until the workload runs out: the searches that several experiments share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from testbed.bench.experiments.search import Bracket, smallest, together
from testbed.bench.experiments.subject import (
    SAFETY_PERCENT,
    STACK_ALIGNMENT,
    NoFigureError,
    Subject,
    scaled,
)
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
class Found:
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
    sized: Callable[[int], Subject], bracket: Bracket, above: int, seeds: Sequence[int] = SEEDS
) -> Found:
    """Find the smallest step whose subject passes on every seed, with its tasks repeating."""

    async def passes(step: int, seed: int) -> bool:
        return (await sized(step).probe(seed)).ok

    step = await smallest(passes, bracket, seeds, above)
    if step is None:
        raise NoFigureError("the workload ran out of stack at every size that was tried")
    return Found(step, await together(sized(step).probe(seed) for seed in seeds))


def stacked(subject: Subject, stacks: Sequence[int]) -> Subject:
    """Return `subject` with these stacks, or with the largest that the kernel allows."""
    sizes = [min(size, limits.MAX_STACK) for size in stacks]
    return subject.having(tasks=subject.workload.with_stacks(sizes).tasks)


def percent_bracket(subject: Subject, guess: int, stride: int) -> Bracket:
    """Start a search whose steps are percentages of the starting sizes."""
    return Bracket(guess, stride, 100 + 100 * _MOST_EXTRA_BYTES // min(subject.start))


async def shrink_all(subject: Subject, above: int, near: int | None = None) -> Found:
    """Shrink all stacks by one fraction. A step is a percent; `near` is a likely result."""

    def sized(percent: int) -> Subject:
        return stacked(subject, [scaled(size, percent) for size in subject.start])

    unknown = (80, 16) if subject.request.scheme.shares else (_PEAK_PERCENT, 2)
    guess, stride = unknown if near is None else (near, 1)
    return await shrink(sized, percent_bracket(subject, guess, stride), above)


async def shrink_one(subject: Subject, index: int, above: int, others: Sequence[int]) -> Found:
    """Shrink one task's stack, in steps of 1% or 8 bytes, while the `others` keep theirs."""
    start = subject.start[index]
    unit = max(start // (100 * STACK_ALIGNMENT), 1) * STACK_ALIGNMENT

    def sized(step: int) -> Subject:
        return stacked(subject, [*others[:index], step * unit, *others[index + 1 :]])

    bracket = Bracket(0, -(-start // unit), (start + _MOST_EXTRA_BYTES) // unit)
    return await shrink(sized, bracket, above)


async def shrink_apart(subject: Subject, seeds: Sequence[int] = SEEDS) -> Found:
    """Find the smallest stack of each task, to 8 bytes, under a scheme that does not lend.

    There a task's fate depends on its own stack alone, so one run serves every task's bisection.
    """
    brackets = [
        Bracket(peak // STACK_ALIGNMENT + 8, 8, (peak + _MOST_EXTRA_BYTES) // STACK_ALIGNMENT)
        for peak in subject.peaks
    ]

    def sized(extra: int) -> Subject:
        steps = ((b.passed if b.closed and b.passed is not None else b.probe) for b in brackets)
        return stacked(subject, [(step + extra) * STACK_ALIGNMENT for step in steps])

    while not all(bracket.closed for bracket in brackets):
        result = await sized(0).run(seed=seeds[0])
        for bracket, task in zip(brackets, result.tasks, strict=True):
            if not bracket.closed:
                bracket.record(passed=task.status != "out-of-stack")
    # Signals and threads can make a depth vary with the seed; then all stacks grow until it passes.
    return await shrink(sized, Bracket(0, 1, _MOST_EXTRA_BYTES // STACK_ALIGNMENT), 0, seeds)
