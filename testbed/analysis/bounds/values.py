"""Follows constants and arguments through one function, to learn where its pointers point.

A value is the set of all that a register or a stack word may hold. What is not in a state is
unknown, and so is all that comes from writable memory.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from testbed.analysis.decode.instructions import (
    ALWAYS,
    IP,
    LR,
    PC,
    SP,
    Flow,
    Operands,
    Stack,
    Table,
)
from testbed.analysis.frames import Analysis, Frame


class Argument(NamedTuple):
    """What the caller passed in the word of this number."""

    number: int


Value = frozenset[int | Argument]
_State = dict[int, Value]
"""Registers by number, and stack words by `_STACK` plus their offset from sp at the entry."""

_STACK = 1 << 32
_IN_REGISTERS, _ARGUMENTS = 4, 12
_MOST_CHOICES = 16
_FIRST_ADDRESS = 0x20
"""Where program.ld starts the text."""
_CLOBBERED = (0, 1, 2, 3, IP, LR)


class Values:
    """The values before each instruction of a function."""

    def __init__(self, analysis: Analysis, frame: Frame, *, returns_twice: bool) -> None:
        """`returns_twice` says that the function calls setjmp."""
        self._binary, self._frame = analysis.binary, frame
        self._isa = analysis.binary.isa
        self._labels = analysis.labels.get(frame.function.address, [])
        self._calls = {call.address for call in frame.calls}
        self._frame_pointer = self._find_frame_pointer()
        self._exposed = returns_twice or any(map(self._takes_address, frame.states))
        """Whether other code can reach the function's stack words."""
        self._before: dict[int, _State] = {}
        self._solve()

    def argument(self, call: int, number: int) -> Value | None:
        """Return a word that the call at the address `call` passes."""
        return self._before.get(call, {}).get(_place(number, self._frame.states[call].depth))

    def target(self, call: int) -> Value | None:
        """Return where the call through a pointer at the address `call` goes."""
        state, move = self._before.get(call, {}), self._operands(call).sum
        if move and move.source is not None:
            return state.get(move.source)
        return self._execute(call, state).get(PC)

    def _operands(self, address: int) -> Operands:
        return self._isa.operands(self._frame.code[address].opcode)

    def _pushed(self, address: int) -> int:
        """Return the bytes that a `push` stores, less those that a `pop` loads."""
        access = self._operands(address).access
        return -(access.change or 0) if access and access.base == SP else 0

    def _pc(self, address: int) -> int:
        return address + 2 * self._isa.ALIGNMENT

    def _find_frame_pointer(self) -> int | None:
        """Return fp as an offset from sp at the entry, if it is set once and then only restored."""
        code, states = self._frame.code, self._frame.states
        # An epilogue that takes sp from fp may add to fp first.
        has_epilogue = any(code[address].stack is Stack.FROM_FRAME_POINTER for address in states)
        writes = [
            address
            for address in states
            if self._isa.FP in self._operands(address).written
            and self._pushed(address) >= 0
            and not (has_epilogue and code[address].fp_change)
        ]
        offset = code[writes[0]].fp_from_sp if len(writes) == 1 else None
        # Optimised code may point fp at a local on some paths only, and use it freely before.
        if offset is None or writes[0] > self._frame.function.address + 12:
            return None
        return offset - states[writes[0]].depth

    def _takes_address(self, address: int) -> bool:
        read, written, *_ = self._operands(address)
        pointers = {SP} if self._frame_pointer is None else {SP, self._isa.FP}
        is_prologue = self._pushed(address) > 0 and SP not in read
        return bool(read & pointers) and not is_prologue and not (written and written <= pointers)

    def _solve(self) -> None:
        start = self._frame.function.address
        self._before[start] = {_place(n, 0): frozenset([Argument(n)]) for n in range(_ARGUMENTS)}
        pending = {start}
        while pending:
            pending.remove(address := min(pending))
            before = self._before[address]
            after = self._execute(address, before)
            if self._frame.code[address].condition != ALWAYS:
                after = _join(before, after)
            for following in self._successors(address):
                if following in self._frame.states:
                    known = self._before.get(following)
                    self._before[following] = after if known is None else _join(known, after)
                    if self._before[following] != known:
                        pending.add(following)

    def _successors(self, address: int) -> Iterable[int]:
        frame = self._frame
        if address not in frame.jumps:
            return frame.following(address)
        cases: Iterable[int] = self._labels
        before = self._binary.opcode_before(address)
        if table := self._isa.switch_table(before, frame.code[address].opcode):
            cases = self._cases(address, table) or frame.states
        elif not cases and address not in self._calls:
            cases = frame.states
        return (*frame.following(address), *cases)

    def _cases(self, jump: int, table: Table) -> list[int]:
        """Read the table of a `switch`, and on past its end for as long as that makes sense."""
        starts: Iterable[int | Argument] = ()
        if table.register == PC:
            starts = [self._pc(jump)]
        elif table.register is not None:
            starts = self._before.get(jump - 4, {}).get(table.register, ())
        words, mask = self._binary.words, (1 << 8 * table.entry_bytes) - 1
        cases = []
        for start in starts:
            if isinstance(start, Argument):
                return []
            for place in range(start, 4 * len(words), table.entry_bytes):
                units = words[place // 4] >> 8 * (place & 3) & mask
                case = self._pc(jump) + self._isa.ALIGNMENT * units
                if case not in self._frame.states:
                    break
                cases.append(case)
        return cases

    def _execute(self, address: int, before: _State) -> _State:
        operands, flow = self._operands(address), self._frame.code[address].flow
        is_call = address in self._calls or flow in (Flow.CALL, Flow.SYSTEM_CALL)
        written = operands.written | set(_CLOBBERED if is_call else ())
        after = {place: value for place, value in before.items() if place not in written}
        changes = list(self._changes(address, before))
        if self._exposed and (is_call or (operands.stores and not changes)):
            after = {place: value for place, value in after.items() if place <= PC}
        for place, value in changes:
            after.pop(place, None)
            if value:
                after[place] = value
        return after

    def _changes(self, address: int, state: _State) -> Iterator[tuple[int, Value | None]]:
        """Yield the places that an instruction writes, where it can tell."""
        *_, access, move = self._operands(address)
        if move and move.source is None:
            yield move.target, frozenset([move.constant])
        elif move and move.source is not None and move.source != PC and not move.constant:
            yield move.target, state.get(move.source)
        elif access:
            base, offset, registers, loads, _ = access
            origins = {SP: -self._frame.states[address].depth, self._isa.FP: self._frame_pointer}
            origin = origins.get(base)
            for index, register in enumerate(registers):
                at = offset + 4 * index
                if origin is not None:
                    place = _STACK + origin + at & ~3
                    if not loads:
                        yield place, None if register is None else state.get(register)
                    elif register is not None:
                        yield register, state.get(place)
                elif loads and register is not None:
                    bases = frozenset([self._pc(address) & ~3]) if base == PC else state.get(base)
                    yield register, self._constants(bases or (), at)

    def _constants(self, bases: Iterable[int | Argument], offset: int) -> Value | None:
        """Return the words at these addresses, if all of them are read-only."""
        found = set()
        for base in bases:
            if isinstance(base, Argument) or (base + offset) % 4:
                return None
            if not _FIRST_ADDRESS <= base + offset < 4 * len(self._binary.words):
                return None
            if self._binary.is_writable(base + offset):
                return None
            found.add(self._binary.words[(base + offset) // 4])
        return frozenset(found)


def _place(argument: int, depth: int) -> int:
    if argument < _IN_REGISTERS:
        return argument
    return _STACK - depth + 4 * (argument - _IN_REGISTERS)


def _join(one: _State, other: _State) -> _State:
    both = ((place, value | other[place]) for place, value in one.items() if place in other)
    return {place: value for place, value in both if len(value) <= _MOST_CHOICES}
