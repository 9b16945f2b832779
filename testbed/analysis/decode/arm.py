"""The back end for ARMv4T's ARM state. instructions.InstructionSet describes its members."""

import struct
from collections.abc import Iterable
from functools import cache

from testbed.analysis.decode.arm_fields import ADD, COMPARISONS, LSL, Fields, Form, fields
from testbed.analysis.decode.arm_fields import immediate_value as immediate_value
from testbed.analysis.decode.arm_operands import operands as operands
from testbed.analysis.decode.instructions import (
    ALWAYS,
    IP,
    LR,
    PC,
    SP,
    Flow,
    Instruction,
    Stack,
    Table,
)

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
_FLOWS = {
    Form.BRANCH: Flow.BRANCH,
    Form.CALL: Flow.CALL,
    Form.CALL_REGISTER: Flow.CALL_REGISTER,
    Form.SYSTEM_CALL: Flow.SYSTEM_CALL,
    Form.COPROCESSOR: Flow.NEXT,
}
"""For the forms that change nothing else that `decode` reports."""


def sweep(code: bytes, address: int) -> Iterable[tuple[int, Instruction]]:
    """Decode `code`, which lies at `address`, into instructions with their addresses."""
    words = struct.unpack_from(f"<{len(code) // 4}I", code)
    return zip(range(address, address + len(code), 4), map(decode, words), strict=False)


def opcodes(code: bytes | memoryview, address: int) -> Iterable[tuple[int, int]]:
    """Cut `code`, which lies at `address`, into opcodes with their addresses."""
    words = (word for (word,) in struct.iter_unpack("<I", code[: len(code) & ~3]))
    return zip(range(address, address + len(code), 4), words, strict=False)


@cache
def decode(word: int) -> Instruction:
    """Return an instruction's effects on the stack, the limit and control flow."""
    parts = fields(word)
    form, condition = parts.form, parts.condition
    if parts.is_undefined:
        return Instruction(word, min(condition, ALWAYS), Flow.TRAP)
    if flow := _FLOWS.get(form):
        return Instruction(word, condition, flow, parts.offset)
    if parts.accesses_memory:
        return _load_or_store(Instruction(word, condition), parts)
    if form is Form.BRANCH_REGISTER:
        return Instruction(word, condition, Flow.RETURN if parts.rm == LR else Flow.JUMP)

    plain = Instruction(word, condition, sets_flags=parts.sets_flags)
    if form is Form.MULTIPLY:
        return plain.writing((parts.rn, parts.rd) if parts.is_long else (parts.rn,))
    if parts.operator in COMPARISONS or (form is Form.STATUS and parts.sets_flags):
        return plain
    source, constant = (parts.rm, 0) if parts.is_copy else (parts.rn, parts.addend)
    if constant is not None:
        if parts.rd == SP and source in (SP, FP):
            how = Stack.BY_CONSTANT if source == SP else Stack.FROM_FRAME_POINTER
            return plain._replace(stack=how, sp_change=constant)
        if parts.rd == FP and source == SP:
            return plain._replace(fp_from_sp=constant)
        if parts.rd == IP and source == SP:
            return plain._replace(ip_from_sp=constant)
    return plain.writing((parts.rd,))


def _load_or_store(plain: Instruction, parts: Fields) -> Instruction:
    loaded = parts.registers if parts.loads else ()
    if parts.rn != SP or parts.is_indexed:
        return plain.writing((*loaded, parts.rn) if parts.writes_back else loaded)
    moved = plain.through_sp(parts.registers, parts.loads, parts.offset, parts.change)
    return moved.writing(loaded)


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
    jump = fields(word)
    moves_to_pc = jump.is_copy and jump.rd == PC and not jump.sets_flags
    if jump.form is Form.BRANCH_REGISTER or moves_to_pc:
        pop = fields(before)
        is_pop = pop.form is Form.BLOCK and pop.loads and pop.rn == SP and pop.offset == 0
        was_popped = is_pop and (pop.change or 0) > 0 and pop.registers[-1] == jump.rm
        return jump.rm != LR and not was_popped
    return jump.form is Form.TRANSFER and jump.loads and jump.width == 4 and not jump.is_indexed


def switch_table(before: int, opcode: int) -> Table | None:
    """Return the table of an `add pc, pc, rN, lsl #2`, which a `ldrb` has read."""
    jump = fields(opcode)
    adds_to_pc = jump.operator == ADD and jump.rd == jump.rn == PC and not jump.sets_flags
    if not adds_to_pc or (jump.shift, jump.shift_amount) != (LSL, 2):
        return None
    load = fields(before)
    is_ldrb = load.loads and load.width == 1 and load.adds_index and load.is_unshifted
    return Table(load.rn if is_ldrb else None)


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
