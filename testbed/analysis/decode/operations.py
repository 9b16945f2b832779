"""An instruction as a calculation, for an analysis that follows values as well as frames."""

from typing import Any, NamedTuple

from testbed.analysis.decode.instructions import ALWAYS, PC, SP, Operands

# The kinds of operation, each with its `parts`. A width is in bytes, and negative if signed.
NOTHING = 0
SUM = 1
"""target, source, constant."""
CONSTANT = 2
"""target, constant."""
LOAD, STORE = 3, 4
"""base, offset, registers, width of each, change of the base. None is an FPU register."""
CALCULATE = 5
"""target, operator, left register, right register or None, that one's shift or else a constant."""
COMPARE = 6
"""register, constant; or register, None, register."""
OTHER = 7
"""the registers read, the registers written."""
LOAD_INDEXED, STORE_INDEXED = 8, 9
"""base, index, its shift, register, width."""
MULTIPLY_ADD = 10
"""target, factor, factor, addend."""
READ_SPECIAL, WRITE_SPECIAL = 11, 12
"""register, the number of the special register."""
BRANCH, CALL = 13, 14
"""offset from the instruction; for a test of a register, that and whether zero branches."""
CALL_REGISTER = 15
"""register."""
TABLE_BRANCH = 16
"""base, index, width."""
SYSTEM_CALL, BREAKPOINT, TRAP, UNKNOWN = 17, 18, 19, 20

MAIN_STACK, PROCESS_STACK, CONTROL = 8, 9, 20
"""Special registers of the Cortex-M."""

# Traits.
READS_PC, ALIGNS_PC, WRITES_PC, WRITES_SP, USES_FPU, CONDITIONAL = (1 << bit for bit in range(6))


class Operation(NamedTuple):
    """What an instruction does if its condition holds."""

    kind: int
    parts: tuple[Any, ...]
    size: int
    traits: int
    condition: int
    sets_flags: bool


Meaning = tuple[int, tuple[Any, ...]]
"""A kind and its parts."""


def registers_of(kind: int, parts: tuple[Any, ...]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Return the registers that an operation reads, and those that it writes."""
    read: tuple[int | None, ...] = ()
    written: tuple[int | None, ...] = ()
    if kind in (LOAD, STORE):
        base, _, moved, _, change = parts
        read = (base,) if kind == LOAD else (base, *moved)
        written = (*(moved if kind == LOAD else ()), None if change is None else base)
    elif kind in (SUM, CONSTANT, MULTIPLY_ADD):
        read, written = parts[1:] if kind == MULTIPLY_ADD else parts[1:-1], parts[:1]
    elif kind == CALCULATE:
        read, written = parts[2:4], parts[:1]
    elif kind == OTHER:
        read, written = parts
    elif kind in (LOAD_INDEXED, TABLE_BRANCH):
        read, written = parts[:2], parts[3:4]
    elif kind == STORE_INDEXED:
        read = (*parts[:2], parts[3])
    elif kind == READ_SPECIAL:
        written = parts[:1]
    elif kind in (COMPARE, WRITE_SPECIAL, CALL_REGISTER):
        read = (parts[0], *parts[2:])
    return tuple([r for r in read if r is not None]), tuple([r for r in written if r is not None])


def operation_of(
    meaning: Meaning, size: int, condition: int, sets_flags: bool, traits: int = 0
) -> Operation:
    """Return an operation, with the traits that follow from its registers and its condition."""
    read, written = registers_of(*meaning)
    traits |= READS_PC * (PC in read) | WRITES_PC * (PC in written) | WRITES_SP * (SP in written)
    traits &= ~ALIGNS_PC if PC not in read else -1
    traits |= CONDITIONAL * (condition != ALWAYS)
    return Operation(*meaning, size, traits, condition, sets_flags)


def plain_meaning(operands: Operands, width: int = 4) -> Meaning:
    """Return as much of an instruction's meaning as its operands tell."""
    if access := operands.access:
        moved = access.registers
        if moved == (None,):  # Part of a word.
            others = operands.written - {access.base} if access.loads else operands.read
            moved = (next(iter(others), access.base),)
        return LOAD if access.loads else STORE, (*access[:2], moved, width, access.change)
    if total := operands.sum:
        if total.source is None:
            return CONSTANT, (total.target, total.constant & 0xFFFFFFFF)
        return SUM, tuple(total)
    if operands.written or operands.stores:
        return OTHER, (tuple(operands.read - {PC}), tuple(operands.written))
    return NOTHING, ()
