"""What an instruction reads and writes. A set of registers is a mask, with a bit for the flags."""

from functools import cache

FLAGS = 1 << 16
EVERYTHING = 0x1FFFF
_ARITHMETIC_WITH_CARRY, _COMPARISONS, _MOVES = (5, 6, 7), range(8, 12), (13, 15)


@cache
def usage(word: int) -> tuple[int, int]:
    """Return what an instruction may read and what it surely writes, if its condition holds."""
    group, bit20 = word >> 25 & 7, word >> 20 & 1
    rn, rd, rs, rm = (1 << (word >> shift & 15) for shift in (16, 12, 8, 0))
    if group == 5:
        return 0, 0
    if group == 4:
        return (rn, word & 0xFFFF) if bit20 else (rn | word & 0xFFFF, 0)
    if word >> 24 & 15 == 15:  # A system call takes r0 to r7.
        return 0xFF, 0
    if group >= 6:
        return EVERYTHING, 0
    if word & 0x0FFFFFF0 == 0x012FFF10:  # bx
        return rm, 0
    if group == 0 and word & 0xF0 == 0x90:  # Multiplications and swaps.
        accumulates, is_long, is_swap = (word >> bit & 1 for bit in (21, 23, 24))
        if is_swap:
            return rn | rm, rd
        written = rn | rd * is_long
        return rs | rm | (written if is_long else rd) * accumulates, written | FLAGS * bit20
    is_halfword = group == 0 and word & 0x90 == 0x90
    shifted = rm | (FLAGS if word & 0xFF0 == 0x060 else 0)  # rrx reads the carry.
    if is_halfword or group in (2, 3):
        offset = rm * (not word >> 22 & 1) if is_halfword else shifted * (group == 3)
        return (rn | offset, rd) if bit20 else (rn | offset | rd, 0)

    opcode = word >> 21 & 15
    if opcode in _COMPARISONS and not bit20:  # mrs, msr
        return EVERYTHING, 0
    reads = 0 if group == 1 else shifted | rs * (word >> 4 & 1)
    reads |= rn * (opcode not in _MOVES) | FLAGS * (opcode in _ARITHMETIC_WITH_CARRY)
    return reads, rd * (opcode not in _COMPARISONS) | FLAGS * bit20
