"""Places the checkpoints of Capriccio's linked stacks (von Behren and others, SOSP 2003).

A checkpoint is a call site. It asks for room for the longest path to the next checkpoint, and
makes the call on another chunk if there is none. Every cycle of calls has one, and so has a call
that would make a path longer than MAX_PATH.
"""

from collections.abc import Iterator, Mapping
from functools import cache

from testbed.analysis.call_graph import callees_first
from testbed.analysis.decode import arm
from testbed.analysis.decode.arm_fields import SUB, Form
from testbed.analysis.decode.instructions import ALWAYS, LR, SP, Flow, Stack
from testbed.analysis.frames import Call, Frame
from testbed.bench.rivals.code import Code
from testbed.bench.rivals.reassemble import (
    CONDITIONS,
    COUNT_CHECK,
    Edits,
    Line,
    copy_of,
    load_state,
)
from testbed.bench.rivals.usage import usage
from testbed.model.errors import InputError

MAX_PATH = 2048
MIN_CHUNK = 4096

_HEADER = 24
_RUNTIME_STACK = 64
"""The most that capriccio.S and the code that calls it push."""
_SIGNAL_FRAME = 1024
_POINTER = 0
"""Stands for every function whose address is taken."""
_RETURN_TWICE = ("setjmp", "_setjmp", "__sigsetjmp", "vfork", "__vfork")
_MOV = 0xE1A00000
"""`mov r0, r0`, to be given another second operand."""


class _Paths:
    """The checkpoints, and the stack that each function needs until it comes to the next."""

    def __init__(self, code: Code) -> None:
        self._code = code
        self._members = cache(self._find_members)
        self.checkpoints: set[int] = set()
        self.needs: dict[int, int] = {}
        roots = [code.binary.entry, _POINTER, *sorted(code.frames)]
        for function in callees_first(roots, self._callees):
            self.needs[function] = self._need(function)

    def _can_check(self, function: int, call: Call) -> bool:
        """A tail call never comes back to unlink, and assembly may return twice, or in flags."""
        code = self._code
        is_compiled = function in code.compiled and (
            not call.target or call.target in code.compiled
        )
        return is_compiled and not code.is_tail_call(call)

    def _find_members(self, start: int) -> dict[int, int]:
        """Return the functions that `start` reaches past no possible checkpoint, with depths."""
        code = self._code
        members: dict[int, int] = {}
        pending = [(start, 0, 0)]
        while pending:
            function, depth, steps = pending.pop()
            if steps > len(code.frames):
                name = code.binary.describe(start)
                raise InputError(f"{name} leads to a recursion in assembly, which has no checks")
            if depth <= members.get(function, -1):
                continue
            members[function] = depth
            if function == _POINTER:
                pending += ((target, depth, steps + 1) for target in sorted(code.pointed_to))
                continue
            for call in code.frames[function].calls:
                if not self._can_check(function, call):
                    pending.append((call.target or _POINTER, depth + call.state.depth, steps + 1))
        members.pop(_POINTER, None)
        return members

    def _sites(self, function: int) -> Iterator[tuple[Call, int]]:
        for member, depth in self._members(function).items():
            for call in self._code.frames[member].calls:
                if self._can_check(member, call):
                    yield call, depth + call.state.depth

    def _callees(self, function: int) -> list[int]:
        return [call.target or _POINTER for call, _ in self._sites(function)]

    def _need(self, function: int) -> int:
        members = self._members(function).items()
        need = max((depth + self._code.frames[each].size for each, depth in members), default=0)
        for call, depth in self._sites(function):
            below = self.needs.get(call.target or _POINTER)
            # A large frame is too long a path whatever it calls, so its small callees go unchecked.
            if below is None or min(depth, MAX_PATH // 2) + below > MAX_PATH:
                self.checkpoints.add(call.address)
            elif call.address not in self.checkpoints:
                need = max(need, depth + below)
        return need


def place_checkpoints(code: Code, outgoing: Mapping[str, int]) -> Edits:
    """`outgoing` gives, by a function's name, the most bytes of arguments that it passes."""
    paths = _Paths(code)
    edits = Edits(reserve=_RUNTIME_STACK)
    if any(frame.function.name != "abort" for frame, _ in code.calls_to("sigaction")):
        edits.reserve += _SIGNAL_FRAME + paths.needs[_POINTER]

    def link(need: int, arguments: int) -> list[str]:
        size = max(need + arguments + edits.reserve + _HEADER, MIN_CHUNK)
        return ["bl __rival_link", f".word {(size - 1).bit_length()}", f".word {arguments}"]

    edits.extra += ["__rival_first_chunk:", *link(paths.needs[code.binary.entry], 0), "b _start"]
    for function in sorted(code.compiled):
        frame = code.frames[function]
        arguments = -(-min(outgoing.get(frame.function.name, frame.size), frame.size) // 8) * 8
        for call in frame.calls:
            if call.address in paths.checkpoints:
                need = arm.round_to_immediate(paths.needs[call.target or _POINTER])
                _checkpoint(code, edits, call, need, link(need, arguments))
        if frame.dynamic:
            _check_arrays(code, edits, frame, paths.needs[function], arguments)
    for _, call in code.calls_to(*_RETURN_TWICE):
        edits.after[call.address] += ["cmp r0, #0", "blne __rival_settle"]
    return edits


def _checkpoint(code: Code, edits: Edits, call: Call, need: int, link: list[str]) -> None:
    words = [call.address] if call.target else [call.address - 4, call.address]
    the_call = [copy_of(code, address) for address in words]
    slow, done = f".Llink{call.address:x}", f".Ldone{call.address:x}"
    condition = code.instruction(call.address).condition
    skip = [] if condition == ALWAYS else [f"b{CONDITIONS[condition ^ 1]} {done}"]
    check: list[Line] = [COUNT_CHECK, load_state(LR), "ldr lr, [lr]", f"add lr, lr, #{need}"]
    edits.instead[words[0]] = []
    edits.instead[call.address] = [
        *skip,
        *check,
        "cmp sp, lr",
        f"blt {slow}",
        *the_call,
        f"{done}:",
    ]
    edits.aside[call.address] += [f"{slow}:", *link, *the_call, "bl __rival_unlink", f"b {done}"]


def _check_arrays(code: Code, edits: Edits, frame: Frame, need: int, arguments: int) -> None:
    """Let an array that does not fit link a chunk, and unlink it when sp is set back."""
    saved = "{r0-r4, lr}"
    for address, state in frame.states.items():
        if code.instruction(address).stack not in (Stack.UNKNOWN, Stack.FROM_FRAME_POINTER):
            continue
        if subtraction := _subtraction_from_sp(code, address):
            word = code.word(subtraction)
            edits.instead[subtraction] = [
                *_hoist_copies_of_sp(code, edits, subtraction, address),
                *(COUNT_CHECK, f"push {saved}", f".inst {_MOV | word & 0xFFF:#x}"),
                f"mov r1, #{arm.round_to_immediate(need - state.depth)}",
                f"mov r2, #{arm.round_to_immediate(arguments + 24)}",
                *("mrs r4, cpsr", "bl __rival_allocate", "msr cpsr_f, r4", f"pop {saved}"),
                f".inst {word & ~(15 << 16) | SP << 16:#x}",
            ]
        else:
            edits.after[address] += ["push {lr}", "bl __rival_settle", "pop {lr}"]


def _subtraction_from_sp(code: Code, address: int) -> int | None:
    """Return where an array's size is taken from sp, if `address` gives sp that difference.

    GCC may do the arithmetic in other registers, and keep the result as the array's address.
    """
    subtraction, register = None, SP
    while code.is_instruction(address) and code.instruction(address).flow is Flow.NEXT:
        if usage(code.word(address))[1] >> register & 1:
            parts = code.fields(address)
            if parts.condition != ALWAYS or parts.sets_flags:
                return None
            if parts.is_copy:
                register = parts.rm
            elif parts.operator == SUB and parts.constant is None and not subtraction:
                subtraction, register = address, parts.rn
            else:
                return None
            if register == SP:
                return subtraction
        if address in code.joins:
            return None
        address -= 4
    return None


def _hoist_copies_of_sp(code: Code, edits: Edits, start: int, end: int) -> list[Line]:
    """Take out and return what reads sp between `start` and `end`, as it means the old chunk."""
    hoisted: list[Line] = []
    reads, writes = usage(code.word(start))
    used = (reads | writes) & ~(1 << SP)
    for address in range(start + 4, end, 4):
        word = code.word(address)
        reads, writes = usage(word)
        parts = code.fields(address)
        is_arithmetic = parts.form is Form.ARITHMETIC and parts.condition == ALWAYS
        if not reads >> SP & 1:
            used |= reads | writes
        elif is_arithmetic and reads == 1 << SP and not writes & used:
            hoisted.append(f".inst {word:#x}")
            edits.instead[address] = []
        else:
            raise InputError(
                f"the array at {code.binary.describe(end)} cannot be moved to another chunk;"
                " add -fno-schedule-insns -fno-schedule-insns2 to the task's cflags"
            )
    return hoisted
