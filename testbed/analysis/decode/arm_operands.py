"""Which registers and memory an ARMv4T instruction reads and writes."""

from functools import cache

from testbed.analysis.decode.instructions import PC, Access, Operands, Sum

_MOV, _MVN = 13, 15


@cache
def operands(word: int) -> Operands:
    """Return what an instruction does with registers and memory."""
    stores = _is_swap(word) or (_is_transfer(word) and not word >> 20 & 1)
    return Operands(*_registers_used(word), stores, _fixed_access(word), _move(word))


def immediate_value(word: int) -> int:
    """Return the constant of a data-processing instruction."""
    value, rotation = word & 0xFF, (word >> 8 & 15) * 2
    return (value >> rotation | value << 32 - rotation) & 0xFFFFFFFF


def _field(word: int, shift: int) -> int:
    return word >> shift & 15


def _is_halfword_transfer(word: int) -> bool:
    return word & 0x0E000090 == 0x90 and bool(word & 0x60)


def _is_swap(word: int) -> bool:
    return word & 0x0FB00FF0 == 0x01000090


def _is_transfer(word: int) -> bool:
    return word >> 25 & 7 in (2, 3, 4) or _is_halfword_transfer(word)


def _writes_back(word: int) -> bool:
    return bool(word >> 21 & 1 or (word >> 25 & 7 != 4 and not word >> 24 & 1))


def _move(word: int) -> Sum | None:
    if word & 0x0FFFFFF0 == 0x012FFF10:  # bx
        return Sum(PC, word & 15)
    if word & 0x0FEF0FF0 == 0x01A00000:
        return Sum(_field(word, 12), word & 15)
    if word & 0x0FE00000 == 0x03A00000:
        return Sum(_field(word, 12), None, immediate_value(word))
    return None


def _fixed_access(word: int) -> Access | None:
    group, before, sign = word >> 25 & 7, word >> 24 & 1, 1 if word >> 23 & 1 else -1
    registers: tuple[int | None, ...]
    if group == 4:
        registers = tuple(each for each in range(16) if word >> each & 1)
        step = sign * 4 * len(registers)
        offset = 4 * before if sign > 0 else 4 + step - 4 * before
    elif group == 2:
        registers, step = (None if word >> 22 & 1 else _field(word, 12),), sign * (word & 0xFFF)
        offset = step * before
    elif _is_halfword_transfer(word) and word >> 22 & 1:
        registers, step = (None,), sign * (word >> 4 & 0xF0 | word & 15)
        offset = step * before
    else:
        return None
    change = step if _writes_back(word) else None
    return Access(_field(word, 16), offset, registers, bool(word >> 20 & 1), change)


def _registers_used(word: int) -> tuple[frozenset[int], frozenset[int]]:
    group, first, target, last = word >> 25 & 7, _field(word, 16), _field(word, 12), word & 15
    read: set[int] = set()
    written: set[int] = set()
    if _is_transfer(word):
        moved = {each for each in range(16) if word >> each & 1} if group == 4 else {target}
        (written if word >> 20 & 1 else read).update(moved)
        if _writes_back(word):
            written.add(first)
        if _fixed_access(word) is None:
            read |= {first, last}
    elif word & 0x0FFFFFF0 == 0x012FFF10:  # bx
        read = {last}
    elif group == 0 and word & 0x90 == 0x90:  # Multiplications and swaps.
        read = {first, target, _field(word, 8), last}
        written = {first, target} if word >> 23 & 3 else {first}
    elif group in (0, 1):
        opcode = _field(word, 21)
        read = set() if opcode in (_MOV, _MVN) else {first}
        read |= set() if group else {last}
        is_comparison = 8 <= opcode <= 11 and word >> 20 & 1
        written = set() if is_comparison else {target}
    elif group == 7 and not word >> 24 & 1:  # A coprocessor's.
        read = written = {target}
    return frozenset(read), frozenset(written)
