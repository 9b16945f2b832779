"""Rolling checks (thesis chapter 4): decides, for each call site, whether the callee checks.

A call is *rolled* when the caller's check covers the callee too, so that it can skip the
callee's check. No rolled callee needs more than K bytes: that is all that a lender keeps below
its stack pointer, so it bounds the certainty step as well as the limited-size one.
"""

from dataclasses import dataclass, field

from testbed.analysis import paths
from testbed.analysis.call_graph import callees_first
from testbed.analysis.frames import Analysis, Call, Frame
from testbed.model.schemes import Rolling

LEAST_GUARD = 64
"""GCC gives a frame up to this size a bare comparison, which only the guard covers."""

_RETURN_TWICE = ("setjmp", "_setjmp", "sigsetjmp", "__sigsetjmp", "vfork")
"""These must run on their caller's segment, so nothing that needs a check is rolled into them."""

_MOST_CALLS_WEIGHED = 2
"""More calls than this, each made at most once, may still cost more checks than they save."""


@dataclass
class Plan:
    """Where the checks go. Functions and call sites are given by their addresses."""

    guard: int
    needs: dict[int, int] = field(default_factory=dict)
    """By function, the stack that its check must find: its frame and its rolled callees'."""
    late_needs: dict[int, int] = field(default_factory=dict)
    """The same for late checks, which cover the calls that follow them."""
    checked_calls: set[int] = field(default_factory=set)
    checked_entries: set[int] = field(default_factory=set)
    """The functions that some call or pointer enters through a check."""


def plan_checks(analysis: Analysis, rolling: Rolling) -> Plan:
    """Place the checks of every function that the program can reach."""
    return _Planner(analysis, rolling).run()


def _after_late_check(frame: Frame, call: Call) -> bool:
    return call.state.covered and bool(frame.late_checks)


class _Planner:
    def __init__(self, analysis: Analysis, rolling: Rolling) -> None:
        self._analysis = analysis
        self._rolling = rolling
        self._plan = Plan(guard=max(LEAST_GUARD, -(-rolling.limit // 8) * 8))
        self._roots = dict.fromkeys([analysis.binary.entry, *analysis.pointers.values()])
        symbols = analysis.binary.symbols
        self._return_twice = {symbols[name] for name in _RETURN_TWICE if name in symbols}
        self._entered_checked = set(self._roots)
        """The functions that keep a check whatever their callers do, as far as is known."""

    def run(self) -> Plan:
        plan = self._plan
        for function in callees_first(self._roots, self._callees):
            self._decide(self._analysis.frame(function))
        plan.checked_entries = set(filter(self._has_entry_check, self._entered_checked))
        return plan

    def _callees(self, function: int) -> list[int]:
        calls = self._analysis.frame(function).calls
        return [call.target for call in calls if call.target is not None]

    def _entry_need(self, function: int) -> int:
        """Return what a caller must provide to skip the check at the function's entry."""
        return 0 if self._analysis.frame(function).inline_checks else self._plan.needs[function]

    def _has_entry_check(self, function: int) -> bool:
        if self._analysis.frame(function).inline_checks:
            return False
        is_compiled = function in self._analysis.binary.records
        return self._plan.needs[function] > 0 or (is_compiled and not self._rolling.zero_size)

    def _may_roll(self, frame: Frame, call: Call, target: int) -> bool:
        plan, rolling = self._plan, self._rolling
        if target not in plan.needs:
            return False  # The call closes a recursion.
        need = self._entry_need(target)
        is_assembly = target not in self._analysis.binary.records
        if need == 0:
            return rolling.zero_size or is_assembly
        if frame.inline_checks and (not call.state.covered or call.state.depth + need > plan.guard):
            return False
        if frame.function.address in self._return_twice:
            return False
        if frame.code[call.address].size < 4:
            return need <= plan.guard  # So short a branch can reach no check.
        if not frame.uses and frame.function.address in self._entered_checked:
            return False  # The caller would need a check only to save the callee's.
        if is_assembly:
            return need <= plan.guard
        return need <= rolling.limit and (
            rolling.limited_size
            or (rolling.certainty and paths.always_executes(frame, call.address))
        )

    def _decide(self, frame: Frame) -> None:
        plan, address = self._plan, frame.function.address
        direct = [(call, call.target) for call in frame.calls if call.target is not None]
        if any(target == address and not _after_late_check(frame, call) for call, target in direct):
            self._entered_checked.add(address)
        rolled = {
            call: call.state.depth + self._entry_need(target)
            for call, target in direct
            if not _after_late_check(frame, call) and self._may_roll(frame, call, target)
        }
        for call in self._better_checked(frame, rolled):
            del rolled[call]
        plan.needs[address] = max([frame.size, *rolled.values()])
        if frame.late_checks:
            late = {
                call: call.state.depth + self._entry_need(target)
                for call, target in direct
                if _after_late_check(frame, call)
                and (
                    plan.needs[address] <= plan.guard
                    if target == address
                    else self._may_roll(frame, call, target)
                )
            }
            plan.late_needs[address] = max([frame.size, *late.values()])
            rolled |= late
        for call, target in direct:
            if call not in rolled:
                plan.checked_calls.add(call.address)
                self._entered_checked.add(target)

    def _better_checked(self, frame: Frame, rolled: dict[Call, int]) -> list[Call]:
        """Return calls to leave checked, so that the function itself can be rolled.

        A call that is made at most once, and not always, runs its callee's check less often than
        the function would run its own.
        """
        limit = self._rolling.limit
        if (
            not self._rolling.limited_size
            or frame.size > limit
            or frame.inline_checks
            or frame.function.address in self._entered_checked
        ):
            return []
        deep = [call for call, need in rolled.items() if need > limit]
        if len(deep) > _MOST_CALLS_WEIGHED or any(
            call.target not in self._analysis.binary.records
            or paths.in_loop(frame, call.address)
            or paths.always_executes(frame, call.address)
            for call in deep
        ):
            return []
        return deep
