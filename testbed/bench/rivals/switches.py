"""Finds GCC's compact switch tables, whose entries are distances and so have no relocations.

cmp   index, #last
bhi   default
ldrb  offset, [table, index]     or ldrsb; ldrh and ldrsh have an addition before them
add   pc, pc, offset, lsl #2
"""

from dataclasses import dataclass
from typing import NamedTuple

from testbed.analysis.binary import Binary
from testbed.analysis.decode.arm_fields import Fields, Form, fields
from testbed.analysis.decode.instructions import ALWAYS, PC, SP
from testbed.analysis.frames import Frame
from testbed.bench.rivals.usage import usage
from testbed.model.errors import InputError

_ADD_PC_PC = 0xE08FF100
_HIGHER = 8
"""The condition of `bhi`."""


class _Slot(NamedTuple):
    """A word of the frame, by its offset from sp."""

    offset: int


@dataclass(frozen=True)
class Switch:
    """One table, and the instructions from `load` to `jump` that use it."""

    load: int
    jump: int
    index_register: int
    table: int
    entry_bytes: int
    signed: bool
    targets: tuple[int, ...]

    def can_hold(self, entry: int) -> bool:
        """Does `entry` fit into the table?"""
        values = 1 << 8 * self.entry_bytes
        return 0 <= entry + self.signed * values // 2 < values


def find_switches(binary: Binary, frame: Frame) -> list[Switch]:
    """Return the switches of a function that came from C."""
    jumps = (jump for jump in frame.jumps if binary.words[jump // 4] & ~15 == _ADD_PC_PC)
    return [_read(binary, frame, jump) for jump in sorted(set(jumps))]


def _read(binary: Binary, frame: Frame, jump: int) -> Switch:
    fetch = fields(binary.read(jump - 4))
    size, signed = abs(fetch.width), fetch.width < 0
    load = jump - 4 * size
    compare, branch, first = (fields(binary.read(at)) for at in (load - 8, load - 4, load))
    index = compare.rn
    # The addition either doubles the index, or adds it to the table.
    base = fetch if size == 1 or first.rn == index else first
    table = _constant(binary, frame, load, base.rn)
    last = compare.constant
    if last is None:
        last = _constant(binary, frame, load, compare.rm)
    is_guarded = branch.form is Form.BRANCH and branch.condition == _HIGHER
    if table is None or last is None or size not in (1, 2) or not is_guarded:
        raise InputError(
            f"the table of the switch at {binary.describe(jump)} cannot be found;"
            " add -fno-jump-tables to the task's cflags"
        )
    places = range(table, table + (last + 1) * size, size)
    cells = (binary.read(at & ~3).to_bytes(4, "little")[at & 3 :][:size] for at in places)
    targets = (jump + 8 + 4 * int.from_bytes(cell, "little", signed=signed) for cell in cells)
    return Switch(load, jump, index, table, size, signed, tuple(targets))


def _constant(binary: Binary, frame: Frame, address: int, register: int) -> int | None:
    """Search back from `address` for the constant that `register` holds there on every path."""
    before: dict[int, list[int]] = {}
    for place in frame.states:
        for following in frame.following(place):
            before.setdefault(following, []).append(place)
    pending: list[tuple[int, int | _Slot]] = [(address, register)]
    seen = set(pending)
    while pending:
        address, holder = pending.pop(0)
        for place in before.get(address, frame.jumps):
            word, source = binary.read(place), holder
            parts = fields(word)
            if isinstance(holder, _Slot):
                if _moves_word_at(SP, parts) and not parts.loads and parts.offset == holder.offset:
                    source = parts.rd
            elif usage(word)[1] >> holder & 1:
                if _moves_word_at(PC, parts):
                    return binary.read(place + 8 + parts.offset)
                if parts.is_copy and parts.condition == ALWAYS and not parts.sets_flags:
                    source = parts.rm
                elif _moves_word_at(SP, parts) and parts.offset >= 0:
                    source = _Slot(parts.offset)
                else:
                    continue
            if (place, source) not in seen:
                seen.add((place, source))
                pending.append((place, source))
    return None


def _moves_word_at(base: int, parts: Fields) -> bool:
    """Is it an unconditional `ldr` or `str` at a constant offset from `base`, which it keeps?"""
    is_word = parts.form is Form.TRANSFER and parts.width == 4 and len(parts.registers) == 1
    is_fixed = parts.rn == base and not parts.is_indexed and not parts.writes_back
    return is_word and is_fixed and parts.condition == ALWAYS
