"""The code of a checked entry: writing it, tuning it and reading it back.

GCC's config/arm/mtss.cc shows the form that lies just before its function. Where there is none,
the link step adds a detached one, which branches to the function.
"""

from dataclasses import dataclass

from testbed.analysis.binary import Binary
from testbed.analysis.decode.instructions import (
    ALWAYS,
    LESS,
    LOWER,
    Flow,
    Instruction,
    InstructionSet,
)
from testbed.model.abi import RED_ZONE

# Offsets from a check's symbol.
_ARGUMENTS, _NEED, FIRST = -4, 8, 12

_DETACHED_CHECK = """\
	.word	0
	.global	"{name}"
	.type	"{name}", %function
"{name}":
	.cfi_startproc
	push	{{r0, r1, fp, lr}}
	.cfi_def_cfa_offset 16
	.cfi_offset fp, -8
	.cfi_offset lr, -4
	bl	__morestack
	.word	1
	.cfi_def_cfa_offset 0
	.cfi_restore fp
	.cfi_restore lr
	.rept	{words}
	{nop}
	.endr
	.cfi_endproc
	.size	"{name}", . - "{name}"
"""


def detached_check(isa: InstructionSet, name: str, *, keeps_ip: bool) -> str:
    """Return the assembly of a detached check, with room for its comparison."""
    room = isa.RESUME - FIRST + 4
    if keeps_ip:  # The comparison is too long to lie before the branch, so it has another.
        room += _length(isa, _long_comparison(isa, 0, keeps_ip=True)) + 4
    return _DETACHED_CHECK.format(name=name, words=room // 4, nop=isa.WIDE_NOP)


def _long_comparison(isa: InstructionSet, beyond_guard: int, *, keeps_ip: bool) -> list[int]:
    code = [isa.sub_ip_sp(beyond_guard), isa.CMP_IP_SL]
    return [isa.SAVE_IP, *code, isa.RESTORE_IP] if keeps_ip else code


def _length(isa: InstructionSet, comparison: list[int]) -> int:
    """Return the bytes of a comparison and of the branch that follows it."""
    return sum(isa.decode(opcode).size for opcode in comparison) + isa.ALIGNMENT


@dataclass(frozen=True)
class Check:
    """A check as it stands in a binary."""

    slow_path: int
    entry: int
    """Where callers enter, or 0 for a check inside its function."""
    body: int
    """Where control goes on once the check has passed."""
    proved: int
    """The stack that is there, whichever way control gets to `body`."""


def has_arguments_word(binary: Binary, slow_path: int) -> bool:
    """Was room left before this check for the size of the stack arguments?"""
    return bool(binary.read(slow_path + _NEED) & 1)


def set_need(binary: Binary, slow_path: int, need: int, arguments: int, guard: int) -> None:
    """Tell __morestack how much to find and how much to copy."""
    if has_arguments_word(binary, slow_path):
        binary.write(slow_path + _ARGUMENTS, arguments)
    total = -(-need // 8) * 8 + arguments
    binary.write(slow_path + _NEED, total - guard - RED_ZONE - bool(arguments))


def write_comparison(
    binary: Binary, slow_path: int, body: int, need: int, guard: int, *, keeps_ip: bool
) -> int:
    """Write the cheapest comparison that proves `need`, and return its address."""
    isa = binary.isa
    if need <= guard:
        code, fails = [isa.CMP_SP_SL], LOWER
    else:
        fails = LESS  # Signed, as a huge frame would reach below address 0.
        code = _long_comparison(isa, need - guard, keeps_ip=keeps_ip)

    resume = slow_path + isa.RESUME
    if body != resume:
        binary.put(resume, isa.branch(resume, body))
    place = start = resume - _length(isa, code) if len(code) <= 2 else resume + 4
    for opcode in code:
        place = binary.put(place, opcode)
    place = binary.put(place, isa.short_branch(place, slow_path, fails))
    if place != resume:
        binary.put(place, isa.branch(place, body))
    return start


def is_slow_path(binary: Binary, address: int) -> bool:
    """Does a call of __morestack start at `address`?"""
    isa = binary.isa
    call = isa.branch(address + 4, binary.symbols["__morestack"], link=True)
    return binary.holds(address, isa.PUSH_FOR_SLOW_PATH) and binary.holds(address + 4, call)


def branches(place: int, instruction: Instruction, condition: int, target: int) -> bool:
    """Is the instruction at `place` a branch to `target` under `condition`?"""
    found = instruction.flow, instruction.condition, place + instruction.offset
    return found == (Flow.BRANCH, condition, target)


def read_check(binary: Binary, slow_path: int, guard: int) -> Check:
    """Decode the check whose slow path is at `slow_path`, trusting only its instructions."""
    word = binary.read(slow_path + _NEED)
    arguments = binary.read(slow_path + _ARGUMENTS) if word & 1 else 0
    found = (word ^ 1 << 31) - (1 << 31) + (word & 1) + guard + RED_ZONE - arguments

    isa = binary.isa
    resume = body = slow_path + isa.RESUME
    if resume not in binary.functions:
        body += binary.code[resume].offset
    listing = binary.instructions(slow_path + FIRST, binary.functions[slow_path].end)
    for index, (place, candidate) in enumerate(listing):
        code = [instruction.opcode for _, instruction in listing[:index]]
        is_bare = code[-1:] == [isa.CMP_SP_SL]
        if not branches(place, candidate, LOWER if is_bare else LESS, slow_path):
            continue
        passes = place + candidate.size
        if passes != resume and not binary.holds(passes, isa.branch(passes, body)):
            break
        if is_bare:
            return Check(slow_path, listing[index - 1][0], body, min(found, guard))
        length = 2
        if code[-4:-3] == [isa.SAVE_IP] and code[-1] == isa.RESTORE_IP:
            code, length = code[:-1], 4
        if len(code) >= 2 and code[-1] == isa.CMP_IP_SL:
            lowers = isa.decode(code[-2])
            if lowers.ip_from_sp is not None and lowers.condition == ALWAYS:
                compared = guard - lowers.ip_from_sp
                return Check(slow_path, listing[index - length][0], body, min(found, compared))
    return Check(slow_path, 0, body, min(found, guard))
