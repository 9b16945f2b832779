"""Places the thesis's checks: figure 5.2 where a frame is built, and 5.3 where it is given up.

Each check goes to the cheapest place nearby, which is one with registers to spare.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from testbed.analysis.decode import arm
from testbed.analysis.decode.arm_fields import fields
from testbed.analysis.decode.instructions import ALWAYS, IP, LR, SP, Flow, Stack
from testbed.analysis.frames import Frame
from testbed.bench.rivals.code import Code
from testbed.bench.rivals.reassemble import (
    CONDITIONS,
    COUNT_CHECK,
    Edits,
    Line,
    copy_of,
    load_state,
)
from testbed.bench.rivals.registers import free_registers
from testbed.bench.rivals.rolling import Needs
from testbed.bench.rivals.usage import FLAGS

_PUSHED_BEFORE_A_CHECK = 64
"""A prologue saves its registers before its check. The stack's red zone holds the check's own."""
_NEARBY = 8
"""How many instructions a check may be moved by."""
_COMPUTES_MASK, _COMPUTES = 0xFC100010, 0xE0000000
"""An unconditional instruction of data processing that leaves the flags alone."""
_CYCLES = {"ldr": 3, "ldmia": 4, "bl": 3, "push": 3, "pop": 4, "count": 0}


class _Place(NamedTuple):
    lines: list[Line]
    """The edit that a check here is appended to."""
    free: int
    depth: int


_Check = Callable[[_Place], list[list[Line]]]
"""Gives the ways to check at a place."""


def place_checks(
    code: Code, needs: Needs, *, everywhere: bool = False, outlined: bool = False
) -> Edits:
    """Check the functions that are not rolled; with `everywhere`, even those with no frame."""
    unchecked = [needs.bytes[function] for function in code.pointed_to - code.compiled]
    edits = Edits(reserve=max([_PUSHED_BEFORE_A_CHECK, *unchecked]))
    for function in sorted(code.compiled - needs.rolled):
        if everywhere or needs.bytes[function]:
            _Function(code, code.frames[function], edits).check(needs, outlined)
    return edits


def _scratch(free: int, count: int, avoiding: Sequence[int] = ()) -> list[int]:
    """Return `count` registers, free ones first."""
    usable = [register for register in (IP, LR, *range(12)) if register not in avoiding]
    return sorted(sorted(usable, key=lambda register: not free >> register & 1)[:count])


def _saving(free: int, registers: Sequence[int], body: Sequence[Line]) -> list[Line]:
    """Return `body`, which changes `registers` and the flags, with what is live saved around it."""
    if not free & FLAGS:
        (keeper,) = _scratch(free, 1, registers)
        body = [f"mrs r{keeper}, cpsr", *body, f"msr cpsr_f, r{keeper}"]
        registers = sorted([*registers, keeper])
    live = ", ".join(f"r{register}" for register in registers if not free >> register & 1)
    return [f"push {{{live}}}", *body, f"pop {{{live}}}"] if live else list(body)


def _entry_check(need: int, outlined: bool, place: _Place) -> list[list[Line]]:
    below = arm.round_to_immediate(max(need - place.depth, 0))
    if outlined:
        call = [COUNT_CHECK, f"sub ip, sp, #{below}", "bl __rival_enter"]
        return [_saving(place.free, (IP, LR), call)]

    def compare(pointer: int) -> list[Line]:
        return [*[f"add r{pointer}, r{pointer}, #{below}"] * bool(below), f"cmp sp, r{pointer}"]

    def test(started: int) -> list[Line]:
        return [f"rsbsge r{started}, r{started}, #0", "bllt __rival_stop"]

    (one,), (low, high) = _scratch(place.free, 1), _scratch(place.free, 2)
    together: list[Line] = [load_state(low), f"ldmia r{low}, {{r{low}, r{high}}}", *compare(low)]
    in_turn: list[Line] = [load_state(one), f"ldr r{one}, [r{one}]", *compare(one)]
    in_turn += [load_state(one), f"ldr r{one}, [r{one}, #4]"]
    return [
        _saving(place.free, (low, high), [COUNT_CHECK, *together, *test(high)]),
        _saving(place.free, (one,), [COUNT_CHECK, *in_turn, *test(one)]),
    ]


def _array_check(need: int, word: int, place: _Place) -> list[list[Line]]:
    """Check the value that the instruction `word` will give sp, while a push is still safe."""
    below = arm.round_to_immediate(max(need - place.depth, 0))
    both = new_sp, other = _scratch(place.free, 2)
    compare: list[Line] = [load_state(other), f"ldr r{other}, [r{other}]"]
    compare += [
        f"add r{other}, r{other}, #{below}",
        f"cmp r{new_sp}, r{other}",
        "bllt __rival_stop",
    ]
    compute = f".inst {word & ~(15 << 12) | new_sp << 12:#x}"
    body = [COUNT_CHECK, compute, *_saving(place.free | 1 << new_sp, both, compare)]
    return [_saving(place.free | FLAGS, (new_sp,), body)]


def _exit_check(outlined: bool, place: _Place) -> list[list[Line]]:
    if outlined:
        return [_saving(place.free, (IP, LR), ["bl __rival_leave"])]
    (one,) = _scratch(place.free, 1)
    test = [f"ldr r{one}, [r{one}, #4]", f"cmp r{one}, #0", "blne __rival_stop"]
    return [_saving(place.free, (one,), [load_state(one), *test])]


def _cycles(lines: list[Line]) -> int:
    return sum(
        _CYCLES.get(line.split()[0] if isinstance(line, str) else "ldr", 1) for line in lines
    )


def _put(check: _Check, places: Sequence[_Place]) -> None:
    ways = ((place, lines) for place in places for lines in check(place))
    place, lines = min(ways, key=lambda way: _cycles(way[1]))
    place.lines.extend(lines)


class _Function:
    def __init__(self, code: Code, frame: Frame, edits: Edits) -> None:
        self._code = code
        self._frame = frame
        self._edits = edits

    def check(self, needs: Needs, outlined: bool) -> None:
        code, frame, start = self._code, self._frame, self._frame.function.address
        enter = partial(_entry_check, needs.bytes[start], outlined)
        leave = partial(_exit_check, outlined)
        prologues = sorted({at for at, _, _ in frame.uses if not frame.states[at].depth})
        rolled_calls = {
            call.address
            for call in frame.calls
            if call.target in needs.rolled and needs.bytes[call.target]
        }
        if prologues and not rolled_calls & self._without_a_frame(prologues):
            for address in prologues:
                _put(enter, self._around(address))
            for address, state in frame.states.items():
                instruction = code.instruction(address)
                if (
                    instruction.stack is Stack.BY_CONSTANT
                    and 0 < state.depth <= instruction.sp_change
                ):
                    _put(leave, self._around(address))
        else:
            _put(enter, [_Place(self._edits.entry[start], free_registers(code, frame, start), 0)])
            tail_calls = {call.address for call in frame.calls if code.is_tail_call(call)}
            for address in frame.states:
                if address in tail_calls or code.instruction(address).flow is Flow.RETURN:
                    self._check_exit(leave, address)
        for address in frame.dynamic:
            word = code.word(address)
            if word & _COMPUTES_MASK == _COMPUTES:
                array = partial(_array_check, needs.bytes[start], word)
                _put(array, [self._place(self._edits.before[address], address)])
            elif address + 4 in frame.states:
                _put(enter, [self._place(self._edits.after[address], address + 4)])

    def _without_a_frame(self, prologues: Sequence[int]) -> set[int]:
        """Return the instructions that can run before any prologue has."""
        frame = self._frame
        seen: set[int] = set()
        pending = [frame.function.address]
        while pending:
            address = pending.pop()
            if address in frame.states and address not in seen and address not in prologues:
                seen.add(address)
                pending += frame.following(address)
                if address in frame.jumps and address not in self._code.switches:
                    pending += (at for at, state in frame.states.items() if not state.depth)
        return seen

    def _check_exit(self, leave: _Check, address: int) -> None:
        code, edits = self._code, self._edits
        condition = code.instruction(address).condition
        if condition == ALWAYS:
            _put(leave, self._around(address))
            return
        edits.instead[address] = [f"b{CONDITIONS[condition]} .Lleave{address:x}"]
        aside = edits.aside[address]
        aside.append(f".Lleave{address:x}:")
        _put(leave, [_Place(aside, free_registers(code, self._frame, address, taken=True), 0)])
        aside.append(copy_of(code, address))

    def _place(self, lines: list[Line], address: int) -> _Place:
        free = free_registers(self._code, self._frame, address)
        return _Place(lines, free, self._frame.states[address].depth)

    def _around(self, address: int) -> list[_Place]:
        """Return the places that run just as often as `address`, those after it first."""
        return [*self._later(address), *self._earlier(address)]

    def _later(self, start: int) -> Iterator[_Place]:
        for address in range(start, start + 4 * _NEARBY, 4):
            joins = address != start and address in self._code.joins
            if joins or not self._can_pass(address) or _stores(self._code.word(address)):
                return
            if address + 4 in self._frame.states:
                yield self._place(self._edits.after[address], address + 4)

    def _earlier(self, start: int) -> Iterator[_Place]:
        for address in range(start, start - 4 * _NEARBY, -4):
            yield self._place(self._edits.before[address], address)
            if address in self._code.joins or not self._can_pass(address - 4):
                return

    def _can_pass(self, address: int) -> bool:
        if address not in self._frame.states:
            return False
        instruction = self._code.instruction(address)
        is_steady = instruction.stack is None or (
            instruction.stack is Stack.BY_CONSTANT and instruction.condition == ALWAYS
        )
        is_plain = instruction.flow is Flow.NEXT
        return is_steady and is_plain and not arm.sets_return_address(self._code.word(address))


def _stores(word: int) -> bool:
    """Does it write to memory, other than by a push?"""
    parts = fields(word)
    is_push = parts.rn == SP and (parts.change or 0) < 0
    return parts.accesses_memory and not parts.loads and not is_push
