"""Finds stack probes, so that a function's check and its bound cover them.

With -fstack-check or -fstack-clash-protection, GCC stores r0 at addresses below the frame, to hit
a guard page. The testbed drops those flags, but an attribute, a pragma or another compiler can
still ask for probes. They go through a register other than sp, which `frames` does not follow.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from testbed.analysis.binary import Binary
from testbed.analysis.decode import arm, thumb
from testbed.analysis.decode.arm_fields import SUB, fields
from testbed.analysis.decode.instructions import ALWAYS, PC, SP, Flow, InstructionSet

if TYPE_CHECKING:
    from testbed.analysis.frames import State

_PROBE = (0,)
"""The registers that a probe stores."""


class _Subtraction(NamedTuple):
    target: int
    source: int
    register: int | None
    """What is subtracted, or None for `constant`."""
    constant: int = 0


def find_probes(binary: Binary, states: Mapping[int, "State"]) -> Iterator[tuple[int, int]]:
    """Yield each probe of a function and the depth that it reaches."""
    isa, code = binary.isa, binary.code
    if not any(_points_below_sp(isa.NAME, code[address].opcode) for address in states):
        return
    constants: dict[int, int] = {}
    pointers: dict[int, int] = {}
    """By register, the depth that it points to."""
    last: tuple[int, int] | None = None
    """The latest probe, and the register that it went through."""
    for address, state in sorted(states.items()):
        instruction, depth = code[address], state.depth
        access = isa.operands(instruction.opcode).access
        pointers[SP] = depth
        if access and not access.loads and access.registers == _PROBE and access.base in pointers:
            if (reached := pointers[access.base] - access.offset) > depth:
                last = address, access.base
                yield address, reached
        elif instruction.flow is Flow.BRANCH and instruction.condition != ALWAYS:
            if last and last[0] >= address + instruction.offset:
                # A loop of probes ends when its register meets another, which points deeper.
                pointers[last[1]] = max(pointers.values())
                yield last[0], pointers[last[1]]
        elif instruction.flow is not Flow.NEXT and instruction.condition == ALWAYS:
            constants, pointers, last = {}, {}, None
        _follow(binary, address, constants, pointers)


def _follow(
    binary: Binary, address: int, constants: dict[int, int], pointers: dict[int, int]
) -> None:
    """Bring the registers' known values past the instruction at `address`."""
    isa, opcode = binary.isa, binary.code[address].opcode
    operands = isa.operands(opcode)
    access, total = operands.access, operands.sum
    found: list[tuple[dict[int, int], int, int]] = []
    if step := _subtraction(isa, opcode):
        amount = step.constant if step.register is None else constants.get(step.register)
        for known, sign in ((pointers, 1), (constants, -1)):
            if amount is not None and step.source in known:
                found.append((known, step.target, known[step.source] + sign * amount))
    elif total and total.source is None:
        found.append((constants, total.target, total.constant))
    elif access and access.loads and access.base == PC and access.registers[0] is not None:
        index = ((address + 2 * isa.ALIGNMENT & ~3) + access.offset) // 4
        if 0 <= index < len(binary.words):
            found.append((constants, access.registers[0], binary.words[index]))
    for register in operands.written:
        constants.pop(register, None)
        pointers.pop(register, None)
    if binary.code[address].condition == ALWAYS:
        for known, register, value in found:
            known[register] = value


@cache
def _points_below_sp(isa_name: str, opcode: int) -> bool:
    step = _subtraction(arm if isa_name == arm.NAME else thumb, opcode)
    if step is None or step.source != SP or step.target == SP:
        return False
    return step.register is not None or step.constant > 0


def _subtraction(isa: InstructionSet, opcode: int) -> _Subtraction | None:
    """Decode a subtraction of a register or a constant. Additions and moves count as such."""
    if isa.NAME == arm.NAME:
        parts = fields(opcode)
        if parts.operator == SUB and parts.is_unshifted:
            return _Subtraction(parts.rd, parts.rn, parts.rm)
        if parts.addend is not None:
            return _Subtraction(parts.rd, parts.rn, None, -parts.addend)
        return _Subtraction(parts.rd, parts.rm, None) if parts.is_copy else None
    if opcode & 0xFFE070F0 == 0xEBA00000:
        return _Subtraction(opcode >> 8 & 15, opcode >> 16 & 15, opcode & 15)
    if opcode & 0xFFFFFE00 == 0x1A00:
        return _Subtraction(opcode & 7, opcode >> 3 & 7, opcode >> 6 & 7)
    total = isa.operands(opcode).sum
    if total is None or total.source is None:
        return None
    return _Subtraction(total.target, total.source, None, -total.constant)
