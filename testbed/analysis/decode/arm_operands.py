"""Which registers and memory an ARMv4T instruction reads and writes."""

from functools import cache

from testbed.analysis.decode.arm_fields import COMPARISONS, MOV, MVN, Fields, Form, fields
from testbed.analysis.decode.instructions import PC, Access, Operands, Sum


@cache
def operands(word: int) -> Operands:
    """Return what an instruction does with registers and memory."""
    parts = fields(word)
    if parts.accesses_memory:
        return _load_or_store(parts)
    read, written = _registers_used(parts)
    stores = parts.form is Form.SWAP
    return Operands(frozenset(read), frozenset(written), stores, None, _move(parts))


def _load_or_store(parts: Fields) -> Operands:
    moved, nothing = frozenset(parts.registers), frozenset[int]()
    read, written = (nothing, moved) if parts.loads else (moved, nothing)
    if parts.writes_back:
        written |= {parts.rn}
    if parts.is_indexed:
        return Operands(read | {parts.rn, parts.rm}, written, not parts.loads)
    words = parts.registers if parts.width == 4 else (None,)
    access = Access(parts.rn, parts.offset, words, parts.loads, parts.change)
    return Operands(read, written, not parts.loads, access)


def _move(parts: Fields) -> Sum | None:
    if parts.form is Form.BRANCH_REGISTER:
        return Sum(PC, parts.rm)
    if parts.operator == MOV and parts.constant is not None:
        return Sum(parts.rd, None, parts.constant)
    return Sum(parts.rd, parts.rm) if parts.is_copy else None


def _registers_used(parts: Fields) -> tuple[tuple[int, ...], tuple[int, ...]]:
    form, rn, rd, rm = parts.form, parts.rn, parts.rd, parts.rm
    if form in (Form.ARITHMETIC, Form.STATUS, Form.CALL_REGISTER):
        first = () if parts.operator in (MOV, MVN) else (rn,)
        second = (rm,) if parts.constant is None else ()
        return first + second, () if parts.operator in COMPARISONS else (rd,)
    if form is Form.BRANCH_REGISTER:
        return (rm,), ()
    if form in (Form.MULTIPLY, Form.SWAP):
        return (rn, rd, parts.rs, rm), (rn, rd) if parts.is_long or form is Form.SWAP else (rn,)
    return parts.registers, parts.registers
