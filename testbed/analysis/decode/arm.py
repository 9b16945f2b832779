"""The back end for ARMv4T's ARM state. instructions.InstructionSet describes its members."""

import struct
from collections.abc import Iterable
from functools import cache

from testbed.analysis.decode.arm_operands import immediate_value as immediate_value
from testbed.analysis.decode.arm_operands import operands as operands
from testbed.analysis.decode.instructions import ALWAYS, IP, LR, SP, Flow, Instruction, Stack, Table

NAME = "ARM"
CODE_BIT, ALIGNMENT, FP = 0, 4, 11
MAPPING_SYMBOL, DIRECTIVE, WIDE_NOP = "$a", ".arm", "nop"
RESUME = 24

NOP = 0xE1A00000
NOPS = frozenset([NOP])
PUSH_FOR_SLOW_PATH = 0xE92D4803
CMP_SP_SL, CMP_IP_SL = 0xE15D000A, 0xE15C000A
SAVE_IP, RESTORE_IP = 0xE52DC004, 0xE49DC004

_SUB_IP_SP, _ADD_IP_SP_WORDS = 0xE24DC000, 0xE28DCF00
_MOV_LR_PC = 0x01A0E00F


def sweep(code: bytes, address: int) -> Iterable[tuple[int, Instruction]]:
    """Decode `code`, which lies at `address`, into instructions with their addresses."""
    words = struct.unpack_from(f"<{len(code) // 4}I", code)
    return zip(range(address, address + len(code), 4), map(decode, words), strict=False)


@cache
def decode(word: int) -> Instruction:
    """Return an instruction's effects on the stack, the limit and control flow."""
    condition, group = word >> 28, word >> 25 & 7
    if condition == 15 or (group == 3 and word & 0x10):
        return Instruction(word, ALWAYS if condition == 15 else condition, Flow.TRAP)
    if group == 5:
        offset = ((word & 0xFFFFFF) ^ 0x800000) - 0x800000
        return Instruction(
            word, condition, Flow.CALL if word >> 24 & 1 else Flow.BRANCH, offset * 4 + 8
        )
    if group == 4:
        return _block_transfer(word)
    if group in (2, 3):
        return _transfer(word, None if group == 3 else word & 0xFFF, 1)
    if word >> 24 & 15 == 15:
        return Instruction(word, condition, Flow.SYSTEM_CALL)
    if group >= 6:
        return Instruction(word, condition)
    if word & 0x0FFFFFF0 == 0x012FFF10:
        return Instruction(word, condition, Flow.RETURN if word & 15 == LR else Flow.JUMP)
    if word & 0x0FFFFFF0 == 0x012FFF30:  # ARMv5's blx, in an object from another compiler.
        return Instruction(word, condition, Flow.CALL_REGISTER)
    if group == 0 and word & 0x90 == 0x90:
        if word & 0x60:
            offset = (word >> 4 & 0xF0) | word & 15
            double = not word >> 20 & 1 and word & 0x40
            return _transfer(word, offset if word >> 22 & 1 else None, 2 if double else 1)
        is_swap, is_long = word >> 24 & 1, word >> 23 & 1
        written = {word >> 12 & 15} if is_swap or is_long else set()
        written |= set() if is_swap else {word >> 16 & 15}
        return Instruction(word, condition, sets_flags=bool(word >> 20 & 1)).writing(written)
    return _data_processing(word)


def _data_processing(word: int) -> Instruction:
    opcode, source, target = word >> 21 & 15, word >> 16 & 15, word >> 12 & 15
    plain = Instruction(word, word >> 28, sets_flags=bool(word >> 20 & 1))
    if 8 <= opcode <= 11:  # Comparisons, and moves from and to the status register.
        is_read = not plain.sets_flags and opcode in (8, 10)
        return plain.writing({target}) if is_read else plain._replace(sets_flags=True)

    constant = None
    if word >> 25 & 1 and opcode in (2, 4):
        constant = immediate_value(word) * (1 if opcode == 4 else -1)
    elif opcode == 13 and word & 0x02000FF0 == 0:
        source, constant = word & 15, 0
    if constant is not None:
        if target == SP and source in (SP, FP):
            how = Stack.BY_CONSTANT if source == SP else Stack.FROM_FRAME_POINTER
            return plain._replace(stack=how, sp_change=constant)
        if target == FP and source == SP:
            return plain._replace(fp_from_sp=constant)
        if target == IP and source == SP:
            return plain._replace(ip_from_sp=constant)
    return plain.writing({target})


def _transfer(word: int, offset: int | None, count: int) -> Instruction:
    """Decode a load or store of `count` registers. `offset` is None if it is in a register."""
    base, first = word >> 16 & 15, word >> 12 & 15
    loads = bool(word >> 20 & 1) if count == 1 else not word & 0x20
    before = word >> 24 & 1
    writes_back = not before or word >> 21 & 1
    registers = range(first, first + count)
    written = set(registers) if loads else set()
    plain = Instruction(word, word >> 28)
    if base != SP or offset is None:
        return plain.writing(written | ({base} if writes_back else set()))

    change = offset if word >> 23 & 1 else -offset
    lowest = change if before else 0
    moved = plain.through_sp(registers, loads, lowest, change if writes_back else None)
    return moved.writing(written)


def _block_transfer(word: int) -> Instruction:
    base, loads, writes_back = word >> 16 & 15, bool(word >> 20 & 1), word >> 21 & 1
    registers = [register for register in range(16) if word >> register & 1]
    plain = Instruction(word, word >> 28)
    if base != SP:
        return plain.writing(set(registers if loads else ()) | ({base} if writes_back else set()))

    size, before = 4 * len(registers), word >> 24 & 1
    change, lowest = (size, 4 * before) if word >> 23 & 1 else (-size, 4 - size - 4 * before)
    moved = plain.through_sp(registers, loads, lowest, change if writes_back else None)
    return moved.writing(registers if loads else ())


def to_bytes(opcode: int) -> bytes:
    """Return an instruction as it lies in memory."""
    return opcode.to_bytes(4, "little")


def sets_return_address(word: int) -> bool:
    """Is this `mov lr, pc`, which makes the jump after it a call?"""
    return word & 0x0FFFFFFF == _MOV_LR_PC


def may_leave_for_a_function(before: int, word: int) -> bool:
    """Could the jump `word`, which follows `before`, be a tail call through a pointer?

    Jumps through a table stay inside their function. Old assembly returns with `mov pc, lr`, or
    pops its return address into any register.
    """
    register = word & 15
    if word & 0x0FFFFFF0 in (0x012FFF10, 0x01A0F000):  # bx, mov pc
        was_popped = before & 0x0FFF0000 == 0x08BD0000 and (before & 0xFFFF) >> register == 1
        return register != LR and not was_popped
    return word & 0x0E500000 == 0x04100000  # ldr pc, [base, #offset]


def switch_table(before: int, opcode: int) -> Table | None:
    """Return the table of an `add pc, pc, rN, lsl #2`, which a `ldrb` has read."""
    if opcode & 0x0FFFFFF0 != 0x008FF100:
        return None
    return Table(before >> 16 & 15 if before & 0x0FF00FF0 == 0x07D00000 else None)


def round_to_immediate(value: int) -> int:
    """Return the least constant from `value` up that an instruction can hold."""
    shift = _immediate_shift(value)
    return -(-value >> shift) << shift


def _immediate_shift(value: int) -> int:
    return max(0, value.bit_length() - 7) & ~1


def sub_ip_sp(least: int) -> int:
    """Encode `sub ip, sp, #constant` with the least constant from `least` up that fits."""
    value = round_to_immediate(least)
    shift = _immediate_shift(value)
    return _SUB_IP_SP | (-shift // 2 & 15) << 8 | value >> shift


def add_ip_sp(value: int) -> int:
    """Encode `add ip, sp, #value`, for up to 255 whole words."""
    return _ADD_IP_SP_WORDS | value // 4


def branch(place: int, target: int, *, link: bool = False) -> int:
    """Encode an unconditional branch at `place`."""
    return short_branch(place, target, ALWAYS) | link << 24


def short_branch(place: int, target: int, condition: int) -> int:
    """Encode a conditional branch at `place`."""
    return condition << 28 | 0x0A000000 | (target - place - 8) >> 2 & 0xFFFFFF


def redirect(opcode: int, place: int, target: int) -> int | None:
    """Return the branch or call `opcode` with another target, or None if that is too far."""
    changed = opcode & 0xFF000000 | branch(place, target) & 0xFFFFFF
    return changed if abs(target - place - 8) < 1 << 25 else None
