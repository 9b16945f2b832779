"""Which registers and stack words an ARMv4T instruction reads and writes."""

from functools import cache

_MOV, _MVN = 13, 15


def _field(word: int, shift: int) -> int:
    return word >> shift & 15


def _is_halfword_transfer(word: int) -> bool:
    return word & 0x0E000090 == 0x90 and bool(word & 0x60)


def _is_swap(word: int) -> bool:
    return word & 0x0FB00FF0 == 0x01000090


def _is_transfer(word: int) -> bool:
    return word >> 25 & 7 in (2, 3, 4) or _is_halfword_transfer(word)


def is_store(word: int) -> bool:
    """Does it write to memory?"""
    return _is_swap(word) or (_is_transfer(word) and not word >> 20 & 1)


def is_push(word: int) -> bool:
    """Is it a `push`, in either encoding?"""
    return word & 0x0FFF0000 == 0x092D0000 or word & 0x0FFF0FFF == 0x052D0004


def is_pop(word: int) -> bool:
    """Is it a `pop`, in either encoding?"""
    return word & 0x0FFF0000 == 0x08BD0000 or word & 0x0FFF0FFF == 0x049D0004


def fixed_access(word: int) -> tuple[int, list[int | None]] | None:
    """Return a load's or store's constant offset from its base, and a register for each word.

    None in place of a register stands for a part of a word.
    """
    group, before, sign = word >> 25 & 7, word >> 24 & 1, 1 if word >> 23 & 1 else -1
    if group == 4:
        listed: list[int | None] = [each for each in range(16) if word >> each & 1]
        return (4 * before if sign > 0 else 4 - 4 * len(listed) - 4 * before), listed
    if group == 2:
        return sign * before * (word & 0xFFF), [None if word >> 22 & 1 else _field(word, 12)]
    if _is_halfword_transfer(word) and word >> 22 & 1:
        return sign * before * (word >> 4 & 0xF0 | word & 15), [None]
    return None


@cache
def registers_used(word: int) -> tuple[frozenset[int], frozenset[int]]:
    """Return those that it may read and write. The base of a `fixed_access` is not read."""
    group, first, target, last = word >> 25 & 7, _field(word, 16), _field(word, 12), word & 15
    read: set[int] = set()
    written: set[int] = set()
    if _is_transfer(word):
        moved = {each for each in range(16) if word >> each & 1} if group == 4 else {target}
        (written if word >> 20 & 1 else read).update(moved)
        if word >> 21 & 1 or (group != 4 and not word >> 24 & 1):
            written.add(first)
        if fixed_access(word) is None:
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
