"""Finds the smallest size that passes, when success need not be monotonic in size or seed."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar, cast

T = TypeVar("T")
U = TypeVar("U")

Passes = Callable[[int, int], Awaitable[bool]]
"""Whether the size of a step passes on a seed."""


async def together(awaitables: Iterable[Awaitable[T]]) -> list[T]:
    """Await all at once. On failure, raise the first one's in order, whichever ended first."""
    results: list[T] = []
    for outcome in await asyncio.gather(*awaitables, return_exceptions=True):
        if isinstance(outcome, BaseException):
            raise outcome
        results.append(outcome)
    return results


async def both(first: Awaitable[T], second: Awaitable[U]) -> tuple[T, U]:
    """Like `together`, for two results of different types."""
    pair: list[Awaitable[object]] = [first, second]
    return cast(tuple[T, U], tuple(await together(pair)))


@dataclass
class Bracket:
    """Closes in on a step that passes while the one below it fails.

    It moves from the first probe in strides that double, and bisects once it has both sides.
    """

    probe: int
    stride: int
    ceiling: int
    failed: int = -1
    passed: int | None = None

    @property
    def closed(self) -> bool:
        """Whether `passed` is the answer; it is None if even the ceiling fails."""
        return self.failed >= self.ceiling or self.passed == self.failed + 1

    def record(self, *, passed: bool) -> None:
        """Take the outcome at `probe`, and choose the next one."""
        if passed:
            self.passed = self.probe
        else:
            self.failed = self.probe
        if self.passed is None:
            self.probe = min(self.failed + self.stride, self.ceiling)
        else:
            self.probe = max(self.passed - self.stride, (self.failed + self.passed + 1) // 2)
        self.stride *= 2


async def smallest(
    passes: Passes, bracket: Bracket, seeds: Sequence[int], above: int
) -> int | None:
    """Return a step that passes on every seed, as do the `above` steps over it.

    The step just below it, if there is one, failed on some seed. One seed leads the bisection; a
    seed that fails a confirmation takes the lead, and the search goes on upwards from there.
    """
    lead = seeds[0]
    while True:
        while not bracket.closed:
            bracket.record(passed=await passes(bracket.probe, lead))
        if bracket.passed is None:
            return None
        steps = range(bracket.passed, min(bracket.passed + above, bracket.ceiling) + 1)
        failure = await _first_failure(passes, steps, seeds)
        if failure is None:
            return bracket.passed
        step, lead = failure
        bracket = Bracket(step + 1, 2, bracket.ceiling, failed=step)


async def _first_failure(
    passes: Passes, steps: range, seeds: Sequence[int]
) -> tuple[int, int] | None:
    # From the top: a failure there rules out the steps below, and a pass may serve the next try.
    for step in reversed(steps):
        # Two at a time keeps a lone search on two cores, and wastes at most one run on a failure.
        for start in range(0, len(seeds), 2):
            pair = seeds[start : start + 2]
            outcomes = await together(passes(step, seed) for seed in pair)
            if not all(outcomes):
                return step, pair[outcomes.index(False)]
    return None
