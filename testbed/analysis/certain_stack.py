"""The stack that a task is certain to use, whatever its input (thesis section 10.6).

It is a lower bound on the peak of any run in which each function that can return does. Where the
code leaves a doubt, as at a call through a pointer or a recursion, the call counts for nothing.
"""

import heapq
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from testbed.analysis.binary import Binary
from testbed.analysis.call_graph import callees_first
from testbed.analysis.decode.instructions import ALWAYS
from testbed.analysis.frames import Analysis
from testbed.analysis.verify import read_checks

_CALLER = 0
"""The successor of an instruction that leaves its function."""


class _Use(NamedTuple):
    """The least that a call of a function takes."""

    size: int = 0
    returns: bool = True


def certain_stack_bytes(elf: Path) -> int:
    """Return the stack that a program with checks takes on its shallowest way through `main`."""
    binary = Binary(elf)
    bodies = {check.entry: check.body for check in read_checks(binary) if check.entry}
    analysis = Analysis(binary, bodies)
    start_up = analysis.frame(binary.symbols["__uClibc_main"])
    above_main = min((c.state.depth for c in start_up.calls if c.target is None), default=0)
    return above_main + _Search(analysis, bodies).use(binary.symbols["main"]).size


class _Search:
    def __init__(self, analysis: Analysis, bodies: dict[int, int]) -> None:
        self._analysis = analysis
        self._bodies = bodies
        self._uses: dict[int, _Use] = {}

    def use(self, function: int) -> _Use:
        for _ in callees_first([function], self._find_shallowest_path):
            pass
        return self._uses[function]

    def _find_shallowest_path(self, function: int) -> Iterator[int]:
        """Record a function's use, and on the way yield each callee whose use that depends on.

        This is Dijkstra's search, in which a path is as long as its deepest point.
        """
        frame = self._analysis.frame(function)
        callees = {
            call.address: self._bodies.get(call.target, call.target)
            for call in frame.calls
            if call.target is not None and frame.code[call.address].condition == ALWAYS
        }
        paths = [(0, frame.function.address)]
        seen: set[int] = set()
        dead_ends = []
        while paths:
            deepest, address = heapq.heappop(paths)
            if address == _CALLER and seen:
                self._uses[function] = _Use(deepest)
                return
            if address in seen or address not in frame.states:
                continue
            seen.add(address)
            callee = _Use()
            if address in callees:
                yield callees[address]
                # A call that closes a recursion finds no use recorded.
                callee = self._uses.get(callees[address], callee)
            deepest = max(deepest, frame.states[address].depth + callee.size)
            if not callee.returns:
                dead_ends.append(deepest)
                continue
            for following in frame.following(address):
                heapq.heappush(paths, (deepest, following))
        self._uses[function] = _Use(min(dead_ends, default=0), returns=False)
