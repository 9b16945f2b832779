"""Follows constants and arguments through one function, to learn where its pointers point.

A value is the set of all that a register or a stack word may hold. What is not in a state is
unknown, and so is all that comes from writable memory.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from testbed.bounds.registers import fixed_access, is_pop, is_push, is_store, registers_used
from testbed.link import arm
from testbed.link.arm import FP, IP, LR, PC, SP, Flow
from testbed.link.frames import Analysis, Frame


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
_ADD_PC = 0x008FF100  # add pc, pc, rN, lsl #2


class Values:
    """The values before each instruction of a function."""

    def __init__(self, analysis: Analysis, frame: Frame, *, returns_twice: bool) -> None:
        """`returns_twice` says that the function calls setjmp."""
        self._binary, self._frame = analysis.binary, frame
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
        state, word = self._before.get(call, {}), self._word(call)
        if word & 0x0FFFFFF0 in (0x012FFF10, 0x01A0F000):  # bx, mov pc
            return state.get(word & 15)
        return self._execute(call, state).get(PC)

    def _word(self, address: int) -> int:
        return self._binary.words[address >> 2]

    def _find_frame_pointer(self) -> int | None:
        """Return fp as an offset from sp at the entry, if it is set once and then only restored."""
        writes = [
            address
            for address in self._frame.states
            if FP in registers_used(self._word(address))[1] and not is_pop(self._word(address))
        ]
        offset = arm.decode(self._word(writes[0])).fp_from_sp if len(writes) == 1 else None
        # Optimised code may point fp at a local on some paths only, and use it freely before.
        if offset is None or writes[0] > self._frame.function.address + 12:
            return None
        return offset - self._frame.states[writes[0]].depth

    def _takes_address(self, address: int) -> bool:
        read, written = registers_used(self._word(address))
        pointers = {SP} if self._frame_pointer is None else {SP, FP}
        is_prologue = is_push(self._word(address)) and SP not in read
        return bool(read & pointers) and not is_prologue and not (written and written <= pointers)

    def _solve(self) -> None:
        start = self._frame.function.address
        self._before[start] = {_place(n, 0): frozenset([Argument(n)]) for n in range(_ARGUMENTS)}
        pending = {start}
        while pending:
            pending.remove(address := min(pending))
            before = self._before[address]
            after = self._execute(address, before)
            if self._word(address) >> 28 != arm.ALWAYS:
                after = _join(before, after)
            for following in self._successors(address):
                if following in self._frame.states:
                    known = self._before.get(following)
                    self._before[following] = after if known is None else _join(known, after)
                    if self._before[following] != known:
                        pending.add(following)

    def _successors(self, address: int) -> Iterable[int]:
        frame, word = self._frame, self._word(address)
        if address not in frame.jumps:
            return frame.following(address)
        cases: Iterable[int] = self._labels
        if word & 0x0FFFFFF0 == _ADD_PC:
            cases = self._cases(address) or frame.states
        elif not cases and address not in self._calls:
            cases = frame.states
        return (*frame.following(address), *cases)

    def _cases(self, jump: int) -> list[int]:
        """Read the table of a `switch`, and on past its end for as long as that makes sense."""
        load = self._word(jump - 4)
        tables = self._before.get(jump - 4, {}).get(load >> 16 & 15)
        if load & 0x0FF00FF0 != 0x07D00000 or not tables:  # ldrb rN, [table, index]
            return []
        cases = []
        for table in tables:
            if isinstance(table, Argument):
                return []
            for place in range(table, 4 * len(self._binary.words)):
                case = jump + 8 + 4 * (self._word(place) >> 8 * (place & 3) & 0xFF)
                if case not in self._frame.states:
                    break
                cases.append(case)
        return cases

    def _execute(self, address: int, before: _State) -> _State:
        word = self._word(address)
        flow = arm.decode(word).flow
        is_call = address in self._calls or flow in (Flow.CALL, Flow.SYSTEM_CALL)
        written = registers_used(word)[1] | set(_CLOBBERED if is_call else ())
        after = {place: value for place, value in before.items() if place not in written}
        changes = list(self._changes(address, word, before))
        if self._exposed and (is_call or (is_store(word) and not changes)):
            after = {place: value for place, value in after.items() if place <= PC}
        for place, value in changes:
            after.pop(place, None)
            if value:
                after[place] = value
        return after

    def _changes(
        self, address: int, word: int, state: _State
    ) -> Iterator[tuple[int, Value | None]]:
        """Yield the places that an instruction writes, where it can tell."""
        target, base, loads = word >> 12 & 15, word >> 16 & 15, word >> 20 & 1
        if word & 0x0FEF0FF0 == 0x01A00000:
            yield target, state.get(word & 15) if word & 15 != PC else None
        elif word & 0x0FE00000 == 0x03A00000:
            yield target, frozenset([arm.immediate_value(word)])
        elif access := fixed_access(word):
            offset, registers = access
            origin = {SP: -self._frame.states[address].depth, FP: self._frame_pointer}.get(base)
            for index, register in enumerate(registers):
                at = offset + 4 * index
                if origin is not None:
                    place = _STACK + origin + at & ~3
                    if not loads:
                        yield place, None if register is None else state.get(register)
                    elif register is not None:
                        yield register, state.get(place)
                elif loads and register is not None:
                    bases = frozenset([address + 8]) if base == PC else state.get(base)
                    yield register, self._constants(bases or (), at)

    def _constants(self, bases: Iterable[int | Argument], offset: int) -> Value | None:
        """Return the words at these addresses, if all of them are read-only."""
        found = set()
        for base in bases:
            if isinstance(base, Argument) or (base + offset) % 4:
                return None
            if not _FIRST_ADDRESS <= base + offset < 4 * len(self._binary.words):
                return None
            found.add(self._word(base + offset))
        return frozenset(found)


def _place(argument: int, depth: int) -> int:
    if argument < _IN_REGISTERS:
        return argument
    return _STACK - depth + 4 * (argument - _IN_REGISTERS)


def _join(one: _State, other: _State) -> _State:
    both = ((place, value | other[place]) for place, value in one.items() if place in other)
    return {place: value for place, value in both if len(value) <= _MOST_CHOICES}
