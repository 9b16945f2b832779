"""Thumb instructions as operations, from ARMv6-M to ARMv8-M with the FPU and DSP extensions.

`thumb` and `thumb_operands` decode control flow and operands. This adds the arithmetic, and the
extensions, which the link step's own processor does not have. All else is UNKNOWN.
"""

from functools import cache

from testbed.analysis.decode import operations as op
from testbed.analysis.decode import thumb
from testbed.analysis.decode.instructions import ALWAYS, IP, ON_REGISTER, PC, SP, Flow
from testbed.analysis.decode.operations import Meaning, Operation, operation_of, plain_meaning
from testbed.analysis.decode.thumb_operands import expand, operands, twelve_bits

_UNKNOWN: Meaning = (op.UNKNOWN, ())
_NOTHING: Meaning = (op.NOTHING, ())
_SHIFTS = ("<<", ">>", "asr")
_NARROW_OPERATORS = {0: "&", 2: "<<", 3: ">>", 12: "|", 13: "*", 14: "&~"}
_WIDE_OPERATORS = {0: "&", 1: "&~", 2: "|", 8: "+", 13: "-", 14: "from"}
_SECURE_GATEWAY = 0xE97FE97F


@cache
def operation(opcode: int) -> Operation:
    """Return what an instruction does. In an IT block, `opcode` is as `thumb.opcodes` gives it."""
    bits, condition = opcode & 0xFFFFFFFF, thumb.condition_of(opcode)
    first, second = bits >> 16, bits & 0xFFFF
    size = 4 if first else 2
    if first & 0xEC00 == 0xEC00:
        sets_flags = first & 0xFF10 == 0xEE10 and second >> 12 == PC
        traits = op.USES_FPU | op.ALIGNS_PC
        return operation_of(_floating_point(first, second), 4, condition, sets_flags, traits)
    control = thumb.control(bits, condition)
    if control and control[1] is not Flow.RETURN:
        condition, flow, offset = control
        if flow in (Flow.BRANCH, Flow.CALL):
            kind = op.BRANCH if flow is Flow.BRANCH else op.CALL
            traits = op.CONDITIONAL * (condition != ALWAYS)
            # cbz and cbnz also name their register, and whether they branch if it is zero.
            parts = (offset, bits & 7, not bits & 0x800) if condition == ON_REGISTER else (offset,)
            return Operation(kind, parts, size, traits, condition, False)
        return operation_of(_other_control(bits, flow), size, condition, False)
    meaning = _wide(first, second) if first else _narrow(second)
    # Loads and `adr` see pc rounded down to a word; `mov`, `add` and `tbb` see it as it is.
    aligns = meaning[0] != op.TABLE_BRANCH and (first or second >> 10 != 0x11)
    sets_flags = thumb.sets_flags(opcode)
    return operation_of(meaning, size, condition, sets_flags, op.ALIGNS_PC if aligns else 0)


def _other_control(bits: int, flow: Flow) -> Meaning:
    if flow is Flow.CALL_REGISTER:
        return op.CALL_REGISTER, (bits >> 3 & 15,)
    if flow is Flow.SYSTEM_CALL:
        return op.SYSTEM_CALL, ()
    if bits >> 8 == 0xBE:
        return op.BREAKPOINT, ()
    return (op.TRAP, ()) if bits >> 8 == 0xDE or bits & 0xFFF0F000 == 0xF7F0A000 else _UNKNOWN


def _narrow(half: int) -> Meaning:
    low, middle, third, group = half & 7, half >> 3 & 7, half >> 6 & 7, half >> 12
    if half >> 11 < 3 and half >> 6:
        return op.CALCULATE, (low, _SHIFTS[half >> 11], middle, None, half >> 6 & 31 or 32)
    if half >> 10 == 6:
        return op.CALCULATE, (low, "-" if half & 0x200 else "+", middle, third, 0)
    if half >> 11 == 5:
        return op.COMPARE, (half >> 8 & 7, half & 0xFF)
    if half >> 10 == 0x10:
        code = half >> 6 & 15
        if code in _NARROW_OPERATORS:
            return op.CALCULATE, (low, _NARROW_OPERATORS[code], low, middle, 0)
        if code == 10:
            return op.COMPARE, (low, None, middle)
        if code in (9, 15):  # neg, mvn
            return op.CALCULATE, (low, "from", middle, None, 0 if code == 9 else 0xFFFFFFFF)
    if half >> 9 == 0x22:  # add and cmp, of any two registers
        target = half >> 4 & 8 | low
        if half & 0x100:
            return op.COMPARE, (target, None, half >> 3 & 15)
        return op.CALCULATE, (target, "+", target, half >> 3 & 15, 0)
    if group == 5:
        code = half >> 9 & 7
        width = (4, 2, 1, -1, 4, 2, 1, -2)[code]
        return op.LOAD_INDEXED if code >= 3 else op.STORE_INDEXED, (middle, third, 0, low, width)
    if half >> 11 == 0x14:  # adr
        return op.SUM, (half >> 8 & 7, PC, 4 * (half & 0xFF))
    if half >> 7 == 0x165:  # uxth, uxtb
        return op.CALCULATE, (low, "&", middle, None, 0xFF if half & 0x40 else 0xFFFF)
    is_cps = half & 0xFFEC == 0xB660
    if (half >> 8 in (0xB6, 0xB7, 0xB8) and not is_cps) or half >> 6 == 0x2EA:
        return _UNKNOWN
    return plain_meaning(operands(half), {7: 1, 8: 2}.get(group, 4))


def _wide(first: int, second: int) -> Meaning:
    source, moved, target, last = first & 15, second >> 12, second >> 8 & 15, second & 15
    bits = first << 16 | second
    if first & 0xFE40 == 0xE800:
        if source == PC or first >> 7 & 3 in (0, 3):
            return _UNKNOWN
    elif first & 0xFE40 == 0xE840 and not first & 0x120:
        return _exclusive(first, second)
    elif bits == _SECURE_GATEWAY:
        return _NOTHING
    elif first & 0xFE00 == 0xF800:
        return _single(first, second)
    elif first & 0xFE00 == 0xEA00:
        return _with_register(first, second)
    elif first & 0xF800 == 0xF000:
        return _system(first, second) if second & 0x8000 else _with_immediate(first, second)
    elif first & 0xFFF0 == 0xFB00 and not second & 0xF0:
        if moved == PC:
            return op.CALCULATE, (target, "*", source, last, 0)
        return op.MULTIPLY_ADD, (target, source, last, moved)
    elif first & 0xFFBF == 0xFA1F and second & 0xF0F0 == 0xF080:  # uxth, uxtb
        return op.CALCULATE, (target, "&", last, None, 0xFF if first & 0x40 else 0xFFFF)
    elif first & 0xFE00 == 0xFA00 and target == PC:
        return _UNKNOWN
    return plain_meaning(operands(bits))


def _exclusive(first: int, second: int) -> Meaning:
    """Decode table branches, and the loads and stores that are exclusive or ordered."""
    base, moved, loads = first & 15, second >> 12, first & 0x10
    if not first & 0x80:
        if loads:
            return op.LOAD, (base, 4 * (second & 0xFF), (moved,), 4, None)
        return op.OTHER, (tuple({base, moved} - {PC}), (second >> 8 & 15,))  # strex, tt
    code = second >> 4 & 15
    if loads and code < 2 and moved == PC:
        return op.TABLE_BRANCH, (base, second & 15, 1 + code)
    if code < 4 or code & 3 == 3:
        return _UNKNOWN
    if not loads and code & 4:
        return op.OTHER, ((base, moved), (second & 15,))
    return op.LOAD if loads else op.STORE, (base, 0, (moved,), 1 << (code & 3), None)


def _single(first: int, second: int) -> Meaning:
    base, moved, loads = first & 15, second >> 12, first & 0x10
    width = (1 << (first >> 5 & 3)) * (-1 if first & 0x100 else 1)
    if width not in ((1, 2, 4, -1, -2) if loads else (1, 2, 4)):
        return _UNKNOWN
    if moved == PC and width != 4:  # A hint to preload.
        return _NOTHING
    if base != PC and not first & 0x80 and not second & 0x800:
        parts = (base, second & 15, second >> 4 & 3, moved, width)
        return op.LOAD_INDEXED if loads else op.STORE_INDEXED, parts
    access = operands(first << 16 | second).access
    assert access is not None
    return op.LOAD if loads else op.STORE, (base, access.offset, (moved,), width, access.change)


def _with_register(first: int, second: int) -> Meaning:
    source, target, last, code = first & 15, second >> 8 & 15, second & 15, first >> 5 & 15
    how, amount = second >> 4 & 3, second >> 10 & 0x1C | second >> 6 & 3
    if second & 0x8000 or last == PC or (code == 2 and last == SP and first & 0x10):
        return _UNKNOWN  # ARMv8.1-M's selections and long shifts.
    if target != PC:
        if code == 2 and source == PC:
            if how < 3 and (how or amount):
                return op.CALCULATE, (target, _SHIFTS[how], last, None, amount or 32)
        elif code in _WIDE_OPERATORS and not how:
            return op.CALCULATE, (target, _WIDE_OPERATORS[code], source, last, amount)
    elif code == 13 and not how and not amount:
        return op.COMPARE, (source, None, last)
    return plain_meaning(operands(first << 16 | second))


def _with_immediate(first: int, second: int) -> Meaning:
    source, target, bits = first & 15, second >> 8 & 15, twelve_bits(first, second)
    plain = plain_meaning(operands(first << 16 | second))
    if plain[0] in (op.SUM, op.CONSTANT):
        return plain
    if first & 0x200:
        code = first >> 4 & 31
        lowest, highest = second >> 10 & 0x1C | second >> 6 & 3, second & 31
        if code in (0, 10):  # adr
            return op.SUM, (target, PC, -bits if code else bits)
        if code == 12:
            return op.CALCULATE, (target, "top", target, None, source << 12 | bits)
        if code == 22 and source == PC:  # bfc
            return op.CALCULATE, (target, "&~", target, None, (2 << highest) - (1 << lowest))
        if code == 22:  # bfi
            return op.OTHER, ((source, target), (target,))
        return plain
    code, constant = first >> 5 & 15, expand(bits)
    if target == PC:
        return (op.COMPARE, (source, constant)) if code == 13 else _NOTHING
    if code == 3 and source == PC:  # mvn
        return op.CONSTANT, (target, constant ^ 0xFFFFFFFF)
    if code in _WIDE_OPERATORS:
        return op.CALCULATE, (target, _WIDE_OPERATORS[code], source, None, constant)
    return plain


def _system(first: int, second: int) -> Meaning:
    if first & 0xFFF0 == 0xF380:
        return op.WRITE_SPECIAL, (first & 15, second & 0xFF)
    if first == 0xF3EF:
        return op.READ_SPECIAL, (second >> 8 & 15, second & 0xFF)
    if first == 0xF3AF and second in (0x800D, 0x801D):  # pacbti, pac
        return op.OTHER, ((), (IP,))
    return _NOTHING if first in (0xF3AF, 0xF3BF) else _UNKNOWN  # Hints and barriers.


def _floating_point(first: int, second: int) -> Meaning:
    base, moved, loads = first & 15, second >> 12, first & 0x10
    if second >> 9 & 7 != 5 or first & 0x300 == 0x300:  # Another coprocessor, or vectors.
        return _UNKNOWN
    if first & 0x200:
        if not second & 0x10:
            return _NOTHING
        if first & 0x1000:
            return _UNKNOWN
        if moved == PC:  # vmrs to the flags
            return _NOTHING
        return op.OTHER, ((), (moved,)) if loads else ((moved,), ())
    before, rises, writes_back = first & 0x100, first & 0x80, first & 0x20
    if first & 0x1000:
        return _UNKNOWN
    if first & 0x1E0 == 0x40:
        return op.OTHER, ((), (moved, base)) if loads else ((moved, base), ())
    if first & 0x1E0 == 0x20:  # vlstm, vlldm
        return op.OTHER, ((base,), ())
    kind, words = op.LOAD if loads else op.STORE, second & 0xFF
    step = 4 * words * (1 if rises else -1)
    if before and not writes_back:
        return kind, (base, step, (None,) * (2 if second & 0x100 else 1), 4, None)
    if bool(before) == bool(rises) or base == PC:
        return _UNKNOWN
    return kind, (base, min(step, 0), (None,) * words, 4, step if writes_back else None)
