"""Which registers a check may overwrite. A set of registers is a mask, with a bit for the flags."""

import re
from functools import cache

from testbed.link import arm
from testbed.link.arm import IP, LR, Flow
from testbed.link.frames import Frame
from testbed.rivals.code import Code

FLAGS = 1 << 16
_R0_TO_R11 = 0xFFF
_ALL = _R0_TO_R11 | 1 << IP | 1 << LR | FLAGS
_ARITHMETIC_WITH_CARRY, _COMPARISONS, _MOVES = (5, 6, 7), range(8, 12), (13, 15)
# GCC numbers nested functions, which get their parent's frame in ip.
_NESTED = re.compile(r"[^.]+\.\d")


@cache
def usage(word: int) -> tuple[int, int]:
    """Return what an instruction may read and what it surely writes, if its condition holds."""
    group, bit20 = word >> 25 & 7, word >> 20 & 1
    rn, rd, rs, rm = (1 << (word >> shift & 15) for shift in (16, 12, 8, 0))
    if group == 5:
        return 0, 0
    if group == 4:
        return (rn, word & 0xFFFF) if bit20 else (rn | word & 0xFFFF, 0)
    if group >= 6:
        return _ALL, 0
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
        return _ALL, 0
    reads = 0 if group == 1 else shifted | rs * (word >> 4 & 1)
    reads |= rn * (opcode not in _MOVES) | FLAGS * (opcode in _ARITHMETIC_WITH_CARRY)
    return reads, rd * (opcode not in _COMPARISONS) | FLAGS * bit20


def free_registers(code: Code, frame: Frame, address: int, *, taken: bool = False) -> int:
    """Return what no path from `address` reads before it writes it.

    With `taken`, the condition of the first instruction is known to hold.
    """
    calls = {call.address: call for call in frame.calls}
    live = 0
    asked: dict[int, int] = {}
    pending = [(address, _ALL, taken)]
    while pending:
        address, unknown, taken = pending.pop()
        unknown &= ~live & ~asked.get(address, 0)
        if not unknown or address not in frame.states:
            continue
        asked[address] = asked.get(address, 0) | unknown
        instruction = code.instruction(address)
        reads, writes = usage(code.word(address))
        following = [place for place in frame.following(address) if place]
        if call := calls.get(address):
            is_nested = call.target and _NESTED.match(code.frames[call.target].function.name)
            reads |= _R0_TO_R11 | bool(is_nested) << IP | code.is_tail_call(call) << LR
            writes = 1 << IP | 1 << LR | FLAGS
        elif instruction.flow is Flow.RETURN:
            # GCC lets a caller keep values in any register that its callee leaves alone, but ip.
            reads |= _R0_TO_R11 & ~writes
        elif instruction.flow is Flow.JUMP:
            reads = _ALL
        if taken:
            following = [] if 0 in frame.following(address) else following
        elif instruction.condition != arm.ALWAYS:
            reads, writes = reads | FLAGS, 0
        live |= unknown & reads
        pending += ((place, unknown & ~writes, False) for place in following)
    return _ALL & ~live
