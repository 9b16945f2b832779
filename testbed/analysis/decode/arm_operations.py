"""ARM instructions as operations: those of ARMv4T, and the few that ARMv5's compilers add."""

from functools import cache

from testbed.analysis.decode import arm_fields as arm
from testbed.analysis.decode import operations as op
from testbed.analysis.decode.arm_fields import Fields, Form, fields
from testbed.analysis.decode.arm_operands import operands
from testbed.analysis.decode.instructions import ALWAYS, PC
from testbed.analysis.decode.operations import Meaning, Operation, operation_of, plain_meaning

_OPERATORS = {
    arm.AND: "&",
    arm.SUB: "-",
    arm.RSB: "from",
    arm.ADD: "+",
    arm.ORR: "|",
    arm.BIC: "&~",
}
_SHIFTS = {arm.LSL: "<<", arm.LSR: ">>", arm.ASR: "asr"}
_UDF_MASK, _UDF = 0xFFF000F0, 0xE7F000F0


@cache
def operation(word: int) -> Operation:
    """Return what an instruction does."""
    parts = fields(word)
    if parts.is_undefined:
        kind = op.TRAP if word & _UDF_MASK == _UDF else op.UNKNOWN
        return operation_of((kind, ()), 4, ALWAYS, False)
    meaning = _meaning(parts) or plain_meaning(operands(word))
    return operation_of(meaning, 4, parts.condition, parts.sets_flags)


def _meaning(parts: Fields) -> Meaning | None:
    """Return what the operands alone do not tell."""
    form = parts.form
    if form in (Form.BRANCH, Form.CALL):
        return op.BRANCH if form is Form.BRANCH else op.CALL, (parts.offset,)
    if form is Form.CALL_REGISTER:
        return op.CALL_REGISTER, (parts.rm,)
    if form in (Form.SYSTEM_CALL, Form.COPROCESSOR):
        return op.SYSTEM_CALL if form is Form.SYSTEM_CALL else op.UNKNOWN, ()
    if form is Form.STATUS and parts.rd == PC:  # msr
        return op.NOTHING, ()
    if form is Form.STATUS:  # mrs, clz, or a multiplication of halves.
        return op.OTHER, ((parts.rm,), tuple({parts.rn, parts.rd} - {PC}))
    if form is Form.TRANSFER:
        return _transfer(parts)
    if form is Form.MULTIPLY and not parts.is_long:
        if parts.accumulates:
            return op.MULTIPLY_ADD, (parts.rn, parts.rm, parts.rs, parts.rd)
        return op.CALCULATE, (parts.rn, "*", parts.rm, parts.rs, 0)
    return _arithmetic(parts) if form is Form.ARITHMETIC else None


def _transfer(parts: Fields) -> Meaning | None:
    if not parts.is_indexed:
        details = (parts.rn, parts.offset, parts.registers, parts.width, parts.change)
        return op.LOAD if parts.loads else op.STORE, details
    if not parts.adds_index or parts.shift != arm.LSL or len(parts.registers) > 1:
        return None
    kind = op.LOAD_INDEXED if parts.loads else op.STORE_INDEXED
    return kind, (parts.rn, parts.rm, parts.shift_amount, parts.rd, parts.width)


def _arithmetic(parts: Fields) -> Meaning | None:
    operator, amount = _OPERATORS.get(parts.operator or arm.AND), parts.shift_amount
    if parts.addend is not None:
        return op.SUM, (parts.rd, parts.rn, (parts.addend + (1 << 31)) % (1 << 32) - (1 << 31))
    if parts.constant is not None:
        if parts.operator == arm.CMP:
            return op.COMPARE, (parts.rn, parts.constant)
        if parts.operator == arm.MVN:
            return op.CONSTANT, (parts.rd, parts.constant ^ 0xFFFFFFFF)
        if operator:
            return op.CALCULATE, (parts.rd, operator, parts.rn, None, parts.constant)
    elif amount is not None and not parts.is_copy:
        if parts.operator == arm.CMP and parts.shift == arm.LSL and not amount:
            return op.COMPARE, (parts.rn, None, parts.rm)
        if parts.operator == arm.MOV and parts.shift in _SHIFTS:
            return op.CALCULATE, (parts.rd, _SHIFTS[parts.shift], parts.rm, None, amount or 32)
        if operator and parts.shift == arm.LSL:
            return op.CALCULATE, (parts.rd, operator, parts.rn, parts.rm, amount)
    return None
