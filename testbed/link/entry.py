"""The code of a checked entry: writing it, tuning it and reading it back.

GCC's config/arm/mtss.cc shows the form that lies just before its function. Where there is none,
the link step adds a detached one, which branches to the function.
"""

from dataclasses import dataclass

from testbed.link import arm
from testbed.link.binary import Binary

RED_ZONE = 16
"""MTSS_RED_ZONE."""

# Offsets from a check's symbol.
_ARGUMENTS, _NEED, FIRST, RESUME = -4, 8, 12, 24
_PUSH = 0xE92D4803  # push {r0, r1, fp, lr}
_SAVE_IP, _RESTORE_IP = 0xE52DC004, 0xE49DC004

DETACHED_CHECK = """\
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
	nop
	.endr
	.cfi_endproc
	.size	"{name}", . - "{name}"
"""


def detached_words(keeps_ip: bool) -> int:
    """Return the instructions that a detached check has after its need."""
    return 10 if keeps_ip else 4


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
    if need <= guard:
        code, fails = [arm.CMP_SP_SL], arm.LOWER
    else:
        fails = arm.LESS  # Signed, as a huge frame would reach below address 0.
        code = [arm.sub_ip_sp(arm.round_to_immediate(need - guard)), arm.CMP_IP_SL]
        if keeps_ip:
            code = [_SAVE_IP, *code, _RESTORE_IP]

    resume = slow_path + RESUME
    if body != resume:
        binary.write(resume, arm.branch(resume, body))
    end = resume if len(code) <= 2 else resume + 4 * (len(code) + 2)
    start = end - 4 * (len(code) + 1)
    code.append(arm.branch(end - 4, slow_path, fails))
    if end != resume:
        code.append(arm.branch(end, body))
    for index, word in enumerate(code):
        binary.write(start + 4 * index, word)
    return start


def is_slow_path(binary: Binary, address: int) -> bool:
    """Does a call of __morestack start at `address`?"""
    call = arm.branch(address + 4, binary.symbols["__morestack"], link=True)
    return binary.words[address // 4 : address // 4 + 2] == [_PUSH, call]


def read_check(binary: Binary, slow_path: int, guard: int) -> Check:
    """Decode the check whose slow path is at `slow_path`, trusting only its instructions."""
    word = binary.read(slow_path + _NEED)
    arguments = binary.read(slow_path + _ARGUMENTS) if word & 1 else 0
    found = (word ^ 1 << 31) - (1 << 31) + (word & 1) + guard + RED_ZONE - arguments

    resume = body = slow_path + RESUME
    if resume not in binary.functions:
        body += arm.decode(binary.read(resume)).offset
    first = (slow_path + FIRST) // 4
    words = binary.words[first : first + detached_words(keeps_ip=True)]
    for index, candidate in enumerate(words):
        place = slow_path + FIRST + 4 * index
        if place >= binary.functions[slow_path].end:
            break
        code = words[:index]
        is_bare = code[-1:] == [arm.CMP_SP_SL]
        if candidate != arm.branch(place, slow_path, arm.LOWER if is_bare else arm.LESS):
            continue
        if place + 4 != resume and words[index + 1] != arm.branch(place + 4, body):
            break
        if is_bare:
            return Check(slow_path, place - 4, body, min(found, guard))
        length = 2
        if code[-4:-3] == [_SAVE_IP] and code[-1] == _RESTORE_IP:
            code, length = code[:-1], 4
        if code[-1:] == [arm.CMP_IP_SL] and arm.is_sub_ip_sp(code[-2]):
            compared = guard + arm.immediate_value(code[-2])
            return Check(slow_path, place - 4 * length, body, min(found, compared))
    return Check(slow_path, 0, body, min(found, guard))
