"""Finds GCC's compact switch tables, whose entries are distances and so have no relocations.

cmp   index, #last
bhi   default
ldrb  offset, [table, index]     or ldrsb; ldrh and ldrsh have an addition before them
add   pc, pc, offset, lsl #2
"""

from dataclasses import dataclass

from testbed.analysis.binary import Binary
from testbed.analysis.decode import arm
from testbed.analysis.decode.instructions import PC, SP
from testbed.analysis.frames import Frame
from testbed.bench.rivals.usage import usage
from testbed.model.errors import InputError

_ADD_PC_PC, _BHI = 0xE08FF100, 0x8A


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
    fetch = binary.read(jump - 4)
    is_ldrb = fetch >> 25 & 7 == 3
    size = 1 if is_ldrb or not fetch & 0x20 else 2
    signed = not is_ldrb and bool(fetch & 0x40)
    load = jump - 4 * size
    compare, first = binary.read(load - 8), binary.read(load)
    index = compare >> 16 & 15
    # The addition either doubles the index, or adds it to the table.
    base = fetch if size == 1 or first >> 16 & 15 == index else first
    table = _constant(binary, frame, load, base >> 16 & 15)
    is_immediate = compare >> 25 & 1
    last = (
        arm.immediate_value(compare)
        if is_immediate
        else _constant(binary, frame, load, compare & 15)
    )
    if table is None or last is None or binary.read(load - 4) >> 24 != _BHI:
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
    # A holder is a register, or the load that will fetch the value back from the frame.
    pending = [(address, register)]
    seen = set(pending)
    while pending:
        address, holder = pending.pop(0)
        for place in before.get(address, frame.jumps):
            word, source = binary.read(place), holder
            if holder > PC:
                if word & 0xFFFF0FFF == holder & 0xFFEF0FFF:
                    source = word >> 12 & 15
            elif usage(word)[1] >> holder & 1:
                if word & 0xFF7F0000 == 0xE51F0000:
                    return binary.read(place + 8 + (word & 0xFFF) * (1 if word >> 23 & 1 else -1))
                if word & 0xFFFF0FF0 == 0xE1A00000:
                    source = word & 15
                elif word & 0xFFFF0000 == 0xE5900000 | SP << 16:
                    source = word
                else:
                    continue
            if (place, source) not in seen:
                seen.add((place, source))
                pending.append((place, source))
    return None
