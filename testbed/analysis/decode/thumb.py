"""The back end for ARMv7-M's Thumb-2. instructions.InstructionSet describes its members.

An opcode of 32 bits has its first halfword on top. Inside an IT block, an opcode also has its
condition, and a bit that says so, above bit 32.
"""

import struct
from collections.abc import Iterator
from functools import cache

from testbed.analysis.decode.instructions import (
    ALWAYS,
    IP,
    LR,
    ON_REGISTER,
    PC,
    SP,
    Flow,
    Instruction,
    Stack,
    Table,
)
from testbed.analysis.decode.thumb_operands import operands as operands

NAME = "Thumb"
CODE_BIT, ALIGNMENT, FP = 1, 2, 7
MAPPING_SYMBOL, DIRECTIVE, WIDE_NOP = "$t", ".thumb", "nop.w"
RESUME = 20

NOPS = frozenset([0xBF00, 0x46C0, 0xF3AF8000])
PUSH_FOR_SLOW_PATH = 0xE92D4803
CMP_SP_SL, CMP_IP_SL = 0x45D5, 0x45D4
SAVE_IP, RESTORE_IP = 0xF84DCD04, 0xF85DCB04

_FIRST_WIDE = 0xE800
_ADD_FP_SP_FP = 0x446F
_IN_BLOCK = 1 << 36
_BRANCH, _CALL, _CONDITIONAL = 0xF0009000, 0xF000D000, 0xF0008000
_KIND = 0xF800D000
_ADDW_IP_SP, _SUBW_IP_SP, _SUB_IP_SP = 0xF20D0C00, 0xF2AD0C00, 0xF1AD0C00


def sweep(code: bytes, address: int) -> Iterator[tuple[int, Instruction]]:
    """Decode `code`, which lies at `address`, into instructions with their addresses."""
    return ((place, decode(opcode)) for place, opcode in opcodes(code, address))


def opcodes(code: bytes | memoryview, address: int) -> Iterator[tuple[int, int]]:
    """Cut `code`, which lies at `address`, into opcodes with their addresses."""
    halves = (half for (half,) in struct.iter_unpack("<H", code[: len(code) & ~1]))
    block = 0  # The processor's ITSTATE.
    for half in halves:
        opcode = half if half < _FIRST_WIDE else half << 16 | next(halves, 0)
        if block & 15:
            opcode |= _IN_BLOCK | block >> 4 << 32
            block = block & 0xE0 | block << 1 & 0x1F
        elif half >> 8 == 0xBF:
            block = half & 0xFF
        yield address, opcode
        address += 2 if half < _FIRST_WIDE else 4


@cache
def decode(opcode: int) -> Instruction:
    """Return an instruction's effects on the stack, the limit and control flow."""
    bits = opcode & 0xFFFFFFFF
    condition = condition_of(opcode)
    size = 4 if bits >> 16 else 2
    if leaves := control(bits, condition):
        return Instruction(opcode, *leaves, size=size)

    plain = Instruction(opcode, condition, size=size, sets_flags=sets_flags(opcode))
    if bits == _ADD_FP_SP_FP:
        return plain._replace(adds_sp_to_fp=True)
    _, written, _, access, total = operands(bits)
    if access and access.base == SP:
        plain = plain.through_sp(access.registers, access.loads, access.offset, access.change)
        if not (access.loads and SP in access.registers):
            written -= {SP}
    elif total:
        target, source, constant = total
        if target == SP and source in (SP, FP):
            how = Stack.BY_CONSTANT if source == SP else Stack.FROM_FRAME_POINTER
            return plain._replace(stack=how, sp_change=constant)
        if (target, source) == (FP, SP):
            return plain._replace(fp_from_sp=constant)
        if (target, source) == (FP, FP):
            return plain._replace(fp_change=constant)
        if (target, source) == (IP, SP):
            return plain._replace(ip_from_sp=constant)
    return plain.writing(written)


def condition_of(opcode: int) -> int:
    """Return the condition that an IT block gives an instruction."""
    return opcode >> 32 & 15 if opcode & _IN_BLOCK else ALWAYS


def control(bits: int, condition: int) -> tuple[int, Flow, int] | None:
    """Return the condition, flow and offset of an instruction that does nothing but leave."""
    return (_wide_control if bits >> 16 else _narrow_control)(bits, condition)


def _signed(value: int, bits: int) -> int:
    return (value ^ 1 << bits - 1) - (1 << bits - 1)


def _narrow_control(half: int, condition: int) -> tuple[int, Flow, int] | None:
    if half >> 8 in (0xBE, 0xDE, 0xDF):  # bkpt, udf, svc
        return condition, Flow.SYSTEM_CALL if half >> 8 == 0xDF else Flow.TRAP, 0
    if half >> 12 == 13:
        return half >> 8 & 15, Flow.BRANCH, 2 * _signed(half & 0xFF, 8) + 4
    if half >> 12 == 14:
        return condition, Flow.BRANCH, 2 * _signed(half & 0x7FF, 11) + 4
    if half & 0xF500 == 0xB100:  # cbz, cbnz
        return ON_REGISTER, Flow.BRANCH, (half >> 3 & 0x40 | half >> 2 & 0x3E) + 4
    if half >> 7 == 0x8F:  # blx
        return condition, Flow.CALL_REGISTER, 0
    return (condition, Flow.RETURN, 0) if half == 0x4770 else None


def _wide_control(bits: int, condition: int) -> tuple[int, Flow, int] | None:
    kind = bits & _KIND
    sign, one, two = bits >> 26 & 1, bits >> 13 & 1, bits >> 11 & 1
    if kind in (_BRANCH, _CALL):
        top = sign << 2 | (one == sign) << 1 | (two == sign)
        halves = _signed(top << 21 | (bits >> 16 & 0x3FF) << 11 | bits & 0x7FF, 24)
        return condition, Flow.CALL if kind == _CALL else Flow.BRANCH, 2 * halves + 4
    if kind == _CONDITIONAL and bits >> 22 & 15 < ALWAYS:
        top = sign << 2 | two << 1 | one
        halves = _signed(top << 17 | (bits >> 16 & 0x3F) << 11 | bits & 0x7FF, 20)
        return bits >> 22 & 15, Flow.BRANCH, 2 * halves + 4
    # The processor has no coprocessor and no ARM state, so those are as undefined as udf.
    if bits >> 24 & 0xEC == 0xEC or kind == 0xF000C000 or bits & 0xFFF0F000 == 0xF7F0A000:
        return condition, Flow.TRAP, 0
    return None


def sets_flags(opcode: int) -> bool:
    """Does an instruction change the condition flags?"""
    first, second = opcode >> 16 & 0xFFFF, opcode & 0xFFFF
    if not first:
        compares = second >> 11 == 5 or second >> 8 == 0x45 or second >> 6 in (0x108, 0x10A, 0x10B)
        return compares or (second < 0x4400 and not opcode & _IN_BLOCK)
    if first & 0xF800 == 0xF000 and second & 0x8000:
        return first & 0xFFE0 == 0xF380  # msr
    has_bit = first & 0xFE00 == 0xEA00 or first & 0xFA00 == 0xF000 or first & 0xFF80 == 0xFA00
    return has_bit and bool(first & 0x10)


def to_bytes(opcode: int) -> bytes:
    """Return an instruction as it lies in memory."""
    first, second = opcode >> 16 & 0xFFFF, opcode & 0xFFFF
    return struct.pack("<HH", first, second) if first else struct.pack("<H", second)


def sets_return_address(opcode: int) -> bool:
    """No instruction does: a call through a pointer is a `blx`."""
    return False


def may_leave_for_a_function(before: int, opcode: int) -> bool:
    """Could the jump `opcode`, which follows `before`, be a tail call through a pointer?"""
    jump, load = operands(opcode), operands(before).access
    if jump.sum is None:
        return jump.access is not None and len(jump.access.registers) == 1
    popped = load.registers[-1] if load and load.loads and load.base == SP and load.change else None
    return jump.sum.source not in (LR, popped)


def switch_table(before: int, opcode: int) -> Table | None:
    """Return the table of a `tbb` or `tbh`."""
    if opcode & 0xFFF0FFE0 != 0xE8D0F000:
        return None
    return Table(PC if opcode >> 16 & 15 == PC else None, 2 if opcode & 0x10 else 1)


def branch(place: int, target: int, *, link: bool = False) -> int:
    """Encode an unconditional branch of four bytes at `place`."""
    halves = (target - place - 4) >> 1
    sign = halves >> 23 & 1
    one, two = halves >> 22 & 1 == sign, halves >> 21 & 1 == sign
    fields = sign << 26 | (halves >> 11 & 0x3FF) << 16 | one << 13 | two << 11 | halves & 0x7FF
    return (_CALL if link else _BRANCH) | fields


def short_branch(place: int, target: int, condition: int) -> int:
    """Encode a branch of two bytes, to a target in the same check."""
    return 0xD000 | condition << 8 | (target - place - 4) >> 1 & 0xFF


def redirect(opcode: int, place: int, target: int) -> int | None:
    """Return the branch or call `opcode` with another target, or None if that is too far."""
    kind, halves = opcode & _KIND, (target - place - 4) >> 1
    if kind in (_BRANCH, _CALL):
        changed = branch(place, target, link=kind == _CALL)
    elif kind == _CONDITIONAL:
        top = (halves >> 19 & 1) << 26 | (halves >> 18 & 1) << 11 | (halves >> 17 & 1) << 13
        changed = opcode & 0xFBC0D000 | top | (halves >> 11 & 0x3F) << 16 | halves & 0x7FF
    else:
        return None
    return changed if place + decode(changed).offset == target else None


def _with_twelve_bits(opcode: int, bits: int) -> int:
    return opcode | (bits & 0x800) << 15 | (bits & 0x700) << 4 | bits & 0xFF


def sub_ip_sp(least: int) -> int:
    """Encode `sub ip, sp, #constant` with the least constant from `least` up that fits."""
    if least < 1 << 12:
        return _with_twelve_bits(_SUBW_IP_SP, least)
    shift = least.bit_length() - 8
    top = -(-least >> shift)
    if top > 0xFF:
        top, shift = top >> 1, shift + 1
    return _with_twelve_bits(_SUB_IP_SP, 32 - shift << 7 | top & 0x7F)


def add_ip_sp(value: int) -> int:
    """Encode `add ip, sp, #value`, for up to 255 whole words."""
    return _with_twelve_bits(_ADDW_IP_SP, value)
