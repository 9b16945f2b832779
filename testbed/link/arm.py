"""ARMv4T instructions, as far as they bear on the stack, the limit register and control flow."""

from enum import Enum, auto
from functools import cache
from typing import NamedTuple

SL, FP, IP, SP, LR, PC = 10, 11, 12, 13, 14, 15
ALWAYS, LOWER, LESS = 14, 3, 11

CMP_SP_SL = 0xE15D000A
CMP_IP_SL = 0xE15C000A
NOP = 0xE1A00000
_SUB_IP_SP = 0xE24DC000
_MOV_LR_PC = 0x01A0E00F


class Flow(Enum):
    """Where control goes after an instruction whose condition holds."""

    NEXT = auto()
    BRANCH = auto()
    CALL = auto()
    RETURN = auto()
    JUMP = auto()
    """To an address in a register or in memory."""
    SYSTEM_CALL = auto()
    TRAP = auto()


class Stack(Enum):
    """How an instruction changes sp."""

    BY_CONSTANT = auto()
    FROM_FRAME_POINTER = auto()
    UNKNOWN = auto()


class Instruction(NamedTuple):
    """An instruction's effects. Offsets are in bytes, from sp before the instruction."""

    condition: int
    flow: Flow = Flow.NEXT
    offset: int = 0
    """Of a branch's target from the instruction."""
    stack: Stack | None = None
    sp_change: int = 0
    lowest: int = 0
    """The lowest offset that it reads or writes through sp."""
    fp_from_sp: int | None = None
    saves_limit: int | None = None
    loads_limit: int | None = None
    writes_limit: bool = False
    sets_flags: bool = False

    @property
    def changes_state(self) -> bool:
        """Whether it moves sp or touches the limit."""
        return (
            self.stack is not None
            or self.writes_limit
            or self.saves_limit is not None
            or self.fp_from_sp is not None
        )


@cache
def decode(word: int) -> Instruction:
    """Return the effects of the instruction `word`."""
    condition, group = word >> 28, word >> 25 & 7
    if condition == 15 or (group == 3 and word & 0x10):
        return Instruction(ALWAYS if condition == 15 else condition, Flow.TRAP)
    if group == 5:
        offset = ((word & 0xFFFFFF) ^ 0x800000) - 0x800000
        return Instruction(condition, Flow.CALL if word >> 24 & 1 else Flow.BRANCH, offset * 4 + 8)
    if group == 4:
        return _block_transfer(word)
    if group in (2, 3):
        return _transfer(word, None if group == 3 else word & 0xFFF, 1)
    if word >> 24 & 15 == 15:
        return Instruction(condition, Flow.SYSTEM_CALL)
    if group >= 6:
        return Instruction(condition)
    if word & 0x0FFFFFF0 == 0x012FFF10:
        return Instruction(condition, Flow.RETURN if word & 15 == LR else Flow.JUMP)
    if group == 0 and word & 0x90 == 0x90:
        if word & 0x60:
            offset = (word >> 4 & 0xF0) | word & 15
            double = not word >> 20 & 1 and word & 0x40
            return _transfer(word, offset if word >> 22 & 1 else None, 2 if double else 1)
        is_swap, is_long = word >> 24 & 1, word >> 23 & 1
        written = {word >> 12 & 15} if is_swap or is_long else set()
        written |= set() if is_swap else {word >> 16 & 15}
        return _writing(Instruction(condition, sets_flags=bool(word >> 20 & 1)), written)
    return _data_processing(word)


def _writing(instruction: Instruction, registers: set[int]) -> Instruction:
    """Add the effects of values that the analysis does not follow."""
    if SP in registers:
        instruction = instruction._replace(stack=Stack.UNKNOWN)
    if PC in registers:
        pops = instruction.stack is Stack.BY_CONSTANT
        instruction = instruction._replace(flow=Flow.RETURN if pops else Flow.JUMP)
    return instruction._replace(writes_limit=SL in registers)


def _data_processing(word: int) -> Instruction:
    opcode, source, target = word >> 21 & 15, word >> 16 & 15, word >> 12 & 15
    plain = Instruction(word >> 28, sets_flags=bool(word >> 20 & 1))
    if 8 <= opcode <= 11:  # Comparisons, and moves from and to the status register.
        is_read = not plain.sets_flags and opcode in (8, 10)
        return _writing(plain, {target}) if is_read else plain._replace(sets_flags=True)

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
    return _writing(plain, {target})


def _transfer(word: int, offset: int | None, count: int) -> Instruction:
    """Decode a load or store of `count` registers. `offset` is None if it is in a register."""
    base, first = word >> 16 & 15, word >> 12 & 15
    loads = bool(word >> 20 & 1) if count == 1 else not word & 0x20
    before = word >> 24 & 1
    writes_back = not before or word >> 21 & 1
    registers = range(first, first + count)
    written = set(registers) if loads else set()
    plain = Instruction(word >> 28)
    if base != SP or offset is None:
        return _writing(plain, written | ({base} if writes_back else set()))

    change = offset if word >> 23 & 1 else -offset
    lowest = change if before else 0
    return _through_sp(plain, list(registers), loads, lowest, change if writes_back else None)


def _block_transfer(word: int) -> Instruction:
    base, loads, writes_back = word >> 16 & 15, bool(word >> 20 & 1), word >> 21 & 1
    registers = [register for register in range(16) if word >> register & 1]
    plain = Instruction(word >> 28)
    if base != SP:
        return _writing(plain, set(registers if loads else ()) | ({base} if writes_back else set()))

    size, before = 4 * len(registers), word >> 24 & 1
    change, lowest = (size, 4 * before) if word >> 23 & 1 else (-size, 4 - size - 4 * before)
    return _through_sp(plain, registers, loads, lowest, change if writes_back else None)


def _through_sp(
    plain: Instruction, registers: list[int], loads: bool, lowest: int, change: int | None
) -> Instruction:
    slot = lowest + 4 * registers.index(SL) if SL in registers else None
    instruction = plain._replace(
        stack=None if change is None else Stack.BY_CONSTANT,
        sp_change=change or 0,
        lowest=min(lowest, 0),
        loads_limit=slot if loads else None,
        saves_limit=None if loads else slot,
    )
    return _writing(instruction, set(registers) if loads else set())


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


def immediate_value(word: int) -> int:
    """Return the constant of a data-processing instruction."""
    value, rotation = word & 0xFF, (word >> 8 & 15) * 2
    return (value >> rotation | value << 32 - rotation) & 0xFFFFFFFF


def round_to_immediate(value: int) -> int:
    """Return the least constant from `value` up that an instruction can hold."""
    shift = _immediate_shift(value)
    return -(-value >> shift) << shift


def _immediate_shift(value: int) -> int:
    return max(0, value.bit_length() - 7) & ~1


def sub_ip_sp(value: int) -> int:
    """Encode `sub ip, sp, #value`, for a value from `round_to_immediate`."""
    shift = _immediate_shift(value)
    return _SUB_IP_SP | (-shift // 2 & 15) << 8 | value >> shift


def is_sub_ip_sp(word: int) -> bool:
    """Is this `sub ip, sp, #constant`?"""
    return word & ~0xFFF == _SUB_IP_SP


def branch(place: int, target: int, condition: int = ALWAYS, *, link: bool = False) -> int:
    """Encode a branch at `place`."""
    return condition << 28 | 0x0A000000 | link << 24 | (target - place - 8) >> 2 & 0xFFFFFF
