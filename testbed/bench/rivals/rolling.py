"""Rolling by function: a check goes to all of a function's callers, or stays where it is."""

from collections.abc import Mapping
from dataclasses import dataclass

from testbed.analysis.call_graph import callees_first
from testbed.analysis.paths import always_executes
from testbed.bench.rivals.code import Code

LIMITED_SIZE = 128
"""The thesis's K."""
PROFILED_SHARE = 10
"""A check that a profile rolls covers at most one part in so many of the task's stack."""


@dataclass(frozen=True)
class Profile:
    """What a run of the baseline showed."""

    peak_stack_bytes: int
    calls: Mapping[int, int]
    """How often each function was entered."""


class Needs:
    """The stack that each function's check must cover. At first only assembly is rolled."""

    def __init__(self, code: Code) -> None:
        self._code = code
        self.bytes = {address: frame.size for address, frame in code.frames.items()}
        self.rolled: set[int] = set()
        for function in sorted(code.frames.keys() - code.compiled):
            self.roll(function)

    def may_roll(self, function: int) -> bool:
        """Are all of its callers known, and can they all take a check?"""
        code = self._code
        return (
            function not in code.pointed_to
            and not code.frames[function].dynamic
            and all(caller in code.compiled for caller, _ in code.callers[function])
        )

    def roll(self, function: int, bound: float = float("inf")) -> None:
        """Roll it, unless a cycle would have no check left, or a caller would exceed `bound`."""
        raised: dict[int, int] = {}
        pending = [(function, self.bytes[function])]
        while pending:
            callee, need = pending.pop()
            for caller, call in self._code.callers[callee]:
                total = call.state.depth + need
                if caller == function or total > bound:
                    return
                if total > raised.get(caller, -1):
                    raised[caller] = total
                    if caller in self.rolled:
                        pending.append((caller, total))
        for caller, total in raised.items():
            self.bytes[caller] = max(self.bytes[caller], total)
        self.rolled.add(function)


def roll_statically(code: Code) -> Needs:
    """The thesis's chapter 4: roll what is small, and what every caller is certain to call."""

    def callees(function: int) -> list[int]:
        return [call.target for call in code.frames[function].calls if call.target is not None]

    def is_certain(function: int) -> bool:
        certain: dict[int, bool] = {}
        for caller, call in code.callers[function]:
            if not certain.get(caller):
                certain[caller] = always_executes(code.frames[caller], call.address)
        return all(certain.values())

    needs = Needs(code)
    for function in callees_first([code.binary.entry, *sorted(code.frames)], callees):
        is_candidate = function in code.compiled and needs.may_roll(function)
        if is_candidate and (needs.bytes[function] <= LIMITED_SIZE or is_certain(function)):
            needs.roll(function)
    return needs


def roll_by_profile(code: Code, profile: Profile) -> Needs:
    """Biswas's order, as the thesis's 10.1 gives it: the most often called function first."""
    needs = Needs(code)
    for function in sorted(code.compiled, key=lambda each: (-profile.calls.get(each, 0), each)):
        if needs.may_roll(function):
            needs.roll(function, profile.peak_stack_bytes / PROFILED_SHARE)
    return needs
