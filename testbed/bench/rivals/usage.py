"""What an instruction reads and writes. A set of registers is a mask, with a bit for the flags."""

from functools import cache

from testbed.analysis.decode.arm_fields import (
    ADC,
    COMPARISONS,
    MOV,
    MVN,
    ROR,
    RSC,
    SBC,
    Form,
    fields,
)

FLAGS = 1 << 16
EVERYTHING = 0x1FFFF
_R0_TO_R7 = 0xFF


@cache
def usage(word: int) -> tuple[int, int]:
    """Return what an instruction may read and what it surely writes, if its condition holds."""
    parts = fields(word)
    rn, rd, rs, rm = (1 << register for register in (parts.rn, parts.rd, parts.rs, parts.rm))
    flags = FLAGS * parts.sets_flags
    is_rrx = parts.shift == ROR and parts.shift_amount == 0  # It shifts the carry in.
    shifted = rm | FLAGS * is_rrx
    match parts.form:
        case Form.BRANCH | Form.CALL:
            return 0, 0
        case Form.BRANCH_REGISTER:
            return rm, 0
        case Form.SYSTEM_CALL:
            return _R0_TO_R7, 0
        case Form.TRANSFER | Form.BLOCK:
            address = rn | shifted * parts.is_indexed
            moved = sum(1 << register for register in parts.registers)
            return (address, moved) if parts.loads else (address | moved, 0)
        case Form.SWAP:
            return rn | rm, rd
        case Form.MULTIPLY:
            written = rn | rd * parts.is_long
            return rs | rm | (written if parts.is_long else rd) * parts.accumulates, written | flags
        case Form.ARITHMETIC:
            operator = parts.operator
            reads = shifted | rs * (parts.shift_amount is None) if parts.constant is None else 0
            reads |= rn * (operator not in (MOV, MVN)) | FLAGS * (operator in (ADC, SBC, RSC))
            return reads, rd * (operator not in COMPARISONS) | flags
        case _:
            return EVERYTHING, 0
