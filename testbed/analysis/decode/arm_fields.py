"""Takes an ARM instruction apart. All other Python code reads these fields, and not the bits."""

from enum import Enum, auto
from functools import cache
from typing import NamedTuple

AND, EOR, SUB, RSB, ADD, ADC, SBC, RSC, TST, TEQ, CMP, CMN, ORR, MOV, BIC, MVN = range(16)
"""The operators of arithmetic."""
COMPARISONS = (TST, TEQ, CMP, CMN)
LSL, LSR, ASR, ROR = range(4)
"""The ways to shift a register."""


class Form(Enum):
    """The kinds of instruction. Each has a meaning for only some of the fields."""

    ARITHMETIC = auto()
    """rd = rn `operator` the second operand, which is `constant`, or else rm shifted."""
    STATUS = auto()
    """mrs and msr, and what later processors also encode as a comparison that sets no flags."""
    MULTIPLY = auto()
    """rn = rm * rs, plus rd if it `accumulates`. A long one puts its result in both rn and rd."""
    SWAP = auto()
    """Loads rd from the address in rn, and stores rm there."""
    TRANSFER = auto()
    """Loads or stores at rn, with an offset that is a constant, or else rm shifted."""
    BLOCK = auto()
    """Loads or stores a list of registers at rn."""
    BRANCH = auto()
    CALL = auto()
    BRANCH_REGISTER = auto()
    """bx rm."""
    CALL_REGISTER = auto()
    """ARMv5's blx rm, in an object from another compiler."""
    SYSTEM_CALL = auto()
    COPROCESSOR = auto()


class Fields(NamedTuple):
    """An instruction's parts. Registers have the names that their places have in arithmetic."""

    form: Form
    condition: int
    is_undefined: bool
    """Whether it traps on ARMv4T. The other fields then describe the instruction it resembles."""
    rn: int
    rd: int
    rs: int
    rm: int
    sets_flags: bool = False
    operator: int | None = None
    constant: int | None = None
    shift: int = LSL
    shift_amount: int | None = 0
    """None if rs holds it. As in the encoding, 0 stands for 32 with LSR and ASR, and for rrx."""
    offset: int = 0
    """Of a branch's target from the instruction, or of the lowest address accessed from rn."""
    registers: tuple[int, ...] = ()
    """Those that are loaded or stored, or passed to or from a coprocessor."""
    loads: bool = False
    width: int = 0
    """The bytes in memory for each of `registers`. Negative if a load extends the sign."""
    change: int | None = None
    """What a load or store adds to rn, if it writes back and is not indexed."""
    writes_back: bool = False
    is_indexed: bool = False
    """Whether rm gives the offset of a load or store, in place of `offset` and `change`."""
    adds_index: bool = False
    """Whether the address is rn plus the index, and rn stays as it was."""
    accumulates: bool = False
    is_long: bool = False

    @property
    def accesses_memory(self) -> bool:
        """Whether it is a load or a store of `registers`."""
        return self.width != 0

    @property
    def is_unshifted(self) -> bool:
        """Whether the second operand or the index is rm as it stands."""
        return self.constant is None and self.shift == LSL and self.shift_amount == 0

    @property
    def is_copy(self) -> bool:
        """Whether it is `mov rd, rm`, with or without flags."""
        return self.operator == MOV and self.is_unshifted

    @property
    def addend(self) -> int | None:
        """What it adds to rn, if it is an addition or a subtraction of a constant."""
        if self.constant is None or self.operator not in (ADD, SUB):
            return None
        return self.constant if self.operator == ADD else -self.constant


_Common = tuple[int, bool, int, int, int, int]
"""The fields from `condition` to `rm`."""


@cache
def fields(word: int) -> Fields:
    """Return the parts of the instruction `word`."""
    condition, group = word >> 28, word >> 25 & 7
    is_undefined = condition == 15 or (group == 3 and bool(word & 0x10))
    common = condition, is_undefined, word >> 16 & 15, word >> 12 & 15, word >> 8 & 15, word & 15
    if group == 5:
        words = ((word & 0xFFFFFF) ^ 0x800000) - 0x800000
        return Fields(Form.CALL if word >> 24 & 1 else Form.BRANCH, *common, offset=words * 4 + 8)
    if group == 4:
        return _block(word, common)
    if group in (2, 3):
        distance = None if group == 3 else word & 0xFFF
        return _transfer(word, common, distance, 1 if word >> 22 & 1 else 4)
    if word >> 24 & 15 == 15:
        return Fields(Form.SYSTEM_CALL, *common)
    if group >= 6:
        return Fields(Form.COPROCESSOR, *common, registers=(word >> 12 & 15,) * (group == 7))
    if word & 0x0FFFFFD0 == 0x012FFF10:
        return Fields(Form.CALL_REGISTER if word & 0x20 else Form.BRANCH_REGISTER, *common)
    if group == 1 or word & 0x90 != 0x90:
        return _arithmetic(word, common)
    if word & 0x60:
        return _later_transfer(word, common)
    return Fields(
        Form.SWAP if word >> 24 & 1 else Form.MULTIPLY,
        *common,
        sets_flags=bool(word >> 20 & 1),
        accumulates=bool(word >> 21 & 1),
        is_long=bool(word >> 23 & 1),
    )


def immediate_value(word: int) -> int:
    """Return the constant of a data-processing instruction."""
    value, rotation = word & 0xFF, (word >> 8 & 15) * 2
    return (value >> rotation | value << 32 - rotation) & 0xFFFFFFFF


def _arithmetic(word: int, common: _Common) -> Fields:
    operator, sets_flags = word >> 21 & 15, bool(word >> 20 & 1)
    constant = immediate_value(word) if word >> 25 & 1 else None
    if operator in COMPARISONS and not sets_flags:
        is_msr = bool(word >> 21 & 1)
        return Fields(Form.STATUS, *common, sets_flags=is_msr, constant=constant)
    if constant is not None:
        return Fields(Form.ARITHMETIC, *common, sets_flags, operator, constant)
    return Fields(Form.ARITHMETIC, *common, sets_flags, operator, None, *_shift(word))


def _shift(word: int) -> tuple[int, int | None]:
    return word >> 5 & 3, None if word & 0x10 else word >> 7 & 31


def _later_transfer(word: int, common: _Common) -> Fields:
    """Take apart the transfers that ARMv4 added, of halves and signed bytes, or ARMv5's pairs."""
    distance = (word >> 4 & 0xF0) | word & 15 if word >> 22 & 1 else None
    if word >> 20 & 1 or not word & 0x40:
        return _transfer(word, common, distance, (2, -1, -2)[(word >> 5 & 3) - 1])
    first = word >> 12 & 15
    single = _transfer(word, common, distance, 4)
    return single._replace(registers=(first, first + 1), loads=not word & 0x20)


def _transfer(word: int, common: _Common, distance: int | None, width: int) -> Fields:
    before, upwards = word >> 24 & 1, word >> 23 & 1
    writes_back = bool(not before or word >> 21 & 1)
    step = (distance or 0) * (1 if upwards else -1)
    shift, shift_amount = _shift(word) if word >> 25 & 1 else (LSL, 0)
    return Fields(
        Form.TRANSFER,
        *common,
        shift=shift,
        shift_amount=shift_amount,
        offset=step * before,
        registers=(word >> 12 & 15,),
        loads=bool(word >> 20 & 1),
        width=width,
        change=step if writes_back and distance is not None else None,
        writes_back=writes_back,
        is_indexed=distance is None,
        adds_index=distance is None and bool(upwards) and not writes_back,
    )


def _block(word: int, common: _Common) -> Fields:
    registers = tuple(register for register in range(16) if word >> register & 1)
    size, before, writes_back = 4 * len(registers), word >> 24 & 1, bool(word >> 21 & 1)
    step, offset = (size, 4 * before) if word >> 23 & 1 else (-size, 4 - size - 4 * before)
    return Fields(
        Form.BLOCK,
        *common,
        offset=offset,
        registers=registers,
        loads=bool(word >> 20 & 1),
        width=4,
        change=step if writes_back else None,
        writes_back=writes_back,
    )
