"""Which registers and memory an ARMv7-M instruction reads and writes.

An opcode of 32 bits has its first halfword on top. Bits above those are ignored.
"""

from collections.abc import Iterable
from functools import cache

from testbed.analysis.decode.instructions import LR, PC, SP, Access, Operands, Sum

_ORR, _ADD, _SUB = 2, 8, 13


@cache
def operands(opcode: int) -> Operands:
    """Return what an instruction does with registers and memory."""
    first, second = opcode >> 16 & 0xFFFF, opcode & 0xFFFF
    return _wide(first, second) if first else _narrow(second)


def _using(read: Iterable[int], written: Iterable[int] = (), *, stores: bool = False) -> Operands:
    return Operands(frozenset(read), frozenset(written), stores)


def _sum(target: int, source: int | None, constant: int = 0) -> Operands:
    read = () if source is None else (source,)
    return _using(read, [target])._replace(sum=Sum(target, source, constant))


def _fixed(
    base: int,
    offset: int,
    registers: list[int],
    loads: int,
    change: int | None = None,
    *,
    whole_words: bool = True,
) -> Operands:
    written = (registers if loads else []) + ([] if change is None else [base])
    access = Access(base, offset, tuple(registers) if whole_words else (None,), bool(loads), change)
    return _using(() if loads else registers, written, stores=not loads)._replace(access=access)


def _indexed(base: int, index: int, registers: list[int], loads: int) -> Operands:
    if loads:
        return _using([base, index], registers)
    return _using([base, index, *registers], stores=True)


def _multiple(base: int, mask: int, loads: int, *, rises: bool, writes_back: bool) -> Operands:
    registers = [register for register in range(16) if mask >> register & 1]
    change = 4 * len(registers) * (1 if rises else -1)
    return _fixed(base, min(change, 0), registers, loads, change if writes_back else None)


def _narrow(half: int) -> Operands:
    group, loads = half >> 12, half >> 11 & 1
    low, middle, third, high = half & 7, half >> 3 & 7, half >> 6 & 7, half >> 8 & 7
    byte, five_bits = half & 0xFF, half >> 6 & 31
    if half >> 11 == 3:  # add, sub
        if half >> 10 & 1:
            return _sum(low, middle, -third if half >> 9 & 1 else third)
        return _using([middle, third], [low])
    if group < 2:  # Shifts.
        return _using([middle], [low]) if half >> 6 else _sum(low, middle)
    if group == 2:  # mov, cmp
        return _using([high]) if half >> 11 & 1 else _sum(high, None, byte)
    if group == 3:
        return _sum(high, high, -byte if half >> 11 & 1 else byte)
    if half >> 10 == 0x10:
        return _using([low, middle], () if half >> 6 & 15 in (8, 10, 11) else [low])
    if half >> 10 == 0x11:
        return _with_high_registers(half)
    if group in (4, 9):
        return _fixed(PC if group == 4 else SP, 4 * byte, [high], loads)
    if group == 5:
        return _indexed(middle, third, [low], half >> 9 & 7 >= 3)
    if group in (6, 7, 8):
        size = {6: 4, 7: 1, 8: 2}[group]
        return _fixed(middle, size * five_bits, [low], loads, whole_words=size == 4)
    if group == 10:
        return _sum(high, SP, 4 * byte) if half >> 11 & 1 else _using([PC], [high])
    if group == 11:
        return _miscellaneous(half)
    if group == 12:
        return _multiple(high, byte, loads, rises=True, writes_back=not loads & byte >> high)
    return Operands()


def _with_high_registers(half: int) -> Operands:
    operation, target, source = half >> 8 & 3, half >> 4 & 8 | half & 7, half >> 3 & 15
    if operation == 2:
        return _sum(target, source)
    if operation == 3:  # bx, blx
        return _sum(PC, source)
    return _using([target, source], () if operation else [target])


def _miscellaneous(half: int) -> Operands:
    kind = half >> 8 & 15
    if kind == 0:
        return _sum(SP, SP, (half & 0x7F) * (-4 if half & 0x80 else 4))
    if kind in (2, 10):  # Extensions and reversals.
        return _using([half >> 3 & 7], [half & 7])
    if kind & 6 == 4:  # push, pop
        pops = bool(kind & 8)
        mask = half & 0xFF | (kind & 1) << (PC if pops else LR)
        return _multiple(SP, mask, pops, rises=pops, writes_back=True)
    return _using([half & 7] if kind & 5 == 1 else ())


def _wide(first: int, second: int) -> Operands:
    source, target, last = first & 15, second >> 8 & 15, second & 15
    if first & 0xFE40 == 0xE800:
        rises, writes_back = not first & 0x100, bool(first & 0x20)
        return _multiple(source, second, first & 0x10, rises=rises, writes_back=writes_back)
    if first & 0xFE40 == 0xE840:
        return _dual_or_exclusive(first, second)
    if first & 0xFE00 == 0xF800:
        return _single(first, second)
    if first & 0xFE00 == 0xEA00:
        if first & 0x1EF == 0x4F and not second & 0x70F0:
            return _sum(target, last)
        return _using([source, last], {target} - {PC})  # A comparison names pc as its target.
    if first & 0xF800 == 0xF000 and not second & 0x8000:
        return _with_immediate(first, second)
    if first & 0xFFE0 == 0xF3E0 and second & 0xD000 == 0x8000:  # mrs
        return _using((), [target])
    if first & 0xFF80 == 0xFB80:  # Long multiplications, and divisions.
        pair = {second >> 12, target} - {PC}
        return _using({source, last} | (pair if first & 0x40 else set()), pair)
    if first & 0xFE00 == 0xFA00:
        return _using([source, last, second >> 12], [target])
    return Operands()


def _dual_or_exclusive(first: int, second: int) -> Operands:
    base, moved, other, loads = first & 15, second >> 12, second >> 8 & 15, first & 0x10
    before, rises, writes_back = first & 0x100, first & 0x80, first & 0x20
    if before or writes_back:
        change = (second & 0xFF) * (4 if rises else -4)
        offset = change if before else 0
        return _fixed(base, offset, [moved, other], loads, change if writes_back else None)
    if loads:  # For tbb and tbh, `moved` is pc.
        return _using([base, second & 15] if moved == PC else [base], [moved])
    return _using([base, moved], [second & 15 if rises else other], stores=True)


def _single(first: int, second: int) -> Operands:
    base, moved, loads, is_word = first & 15, second >> 12, first & 0x10, first & 0x60 == 0x40
    registers = [moved] if is_word or moved != PC else []  # Else it is a hint to preload.
    if base == PC or first & 0x80:
        offset = (second & 0xFFF) * (1 if first & 0x80 else -1)
        return _fixed(base, offset, registers, loads, whole_words=is_word)
    if not second & 0x800:
        return _indexed(base, second & 15, registers, loads)
    step = (second & 0xFF) * (1 if second & 0x200 else -1)
    offset, change = step if second & 0x400 else 0, step if second & 0x100 else None
    return _fixed(base, offset, registers, loads, change, whole_words=is_word)


def _with_immediate(first: int, second: int) -> Operands:
    source, target = first & 15, second >> 8 & 15
    bits = twelve_bits(first, second)
    if first & 0x200:
        operation = first >> 4 & 31
        if operation in (0, 10) and source != PC:  # addw, subw
            return _sum(target, source, -bits if operation else bits)
        if operation == 4:  # movw
            return _sum(target, None, source << 12 | bits)
        return _using([target] if operation == 12 else [source], [target])
    operation, constant = first >> 5 & 15, expand(bits)
    if target == PC:
        return _using([source])
    if operation == _ORR and source == PC:
        return _sum(target, None, constant)
    if operation in (_ADD, _SUB):
        signed = (constant ^ 1 << 31) - (1 << 31)
        return _sum(target, source, signed if operation == _ADD else -signed)
    return _using([source], [target])


def twelve_bits(first: int, second: int) -> int:
    """Return the bits of a data-processing instruction that hold its constant."""
    return (first & 0x400) << 1 | second >> 4 & 0x700 | second & 0xFF


def expand(bits: int) -> int:
    """Return the constant that twelve bits of a data-processing instruction stand for."""
    if bits < 0x400:
        return (bits & 0xFF) * (1, 0x00010001, 0x01000100, 0x01010101)[bits >> 8]
    return (0x80 | bits & 0x7F) << 32 - (bits >> 7)
