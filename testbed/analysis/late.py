"""The code of a late check, which follows its function's frame and is for the callees.

GCC's config/arm/mtss-late.cc says when it makes one. A late check that fails goes to its
*retreat*, which lies just past its slow path:

    add   ip, sp, #(guard - need)
    cmp   ip, sl
    bhs   resume
    add   sp, sp, #locals
    pop   {registers}
    b     slow_path
"""

from dataclasses import dataclass

from testbed.analysis.binary import Binary
from testbed.analysis.decode.instructions import ALWAYS, LOWER, Flow, Stack
from testbed.analysis.entry import branches

_MOST_WORDS = 0xFF


@dataclass(frozen=True)
class Retreat:
    """A retreat as it stands in a binary."""

    resume: int
    """Where the function goes on if there is room after all."""
    slack: int
    """How much less than the guard there may then be."""
    popped: int
    """The bytes of frame that it takes down otherwise."""


def retreat_of(binary: Binary, slow_path: int) -> int:
    """Return where the retreat that follows `slow_path` would start."""
    return slow_path + binary.isa.RESUME + 4


def slow_path_of(binary: Binary, branch: int) -> int:
    """Return the slow path of the late check whose branch is at `branch`."""
    return branch + binary.code[branch].offset - retreat_of(binary, 0)


def set_slack(binary: Binary, slow_path: int, most: int) -> int:
    """Let the second comparison pass up to `most` bytes below the limit. Return how many."""
    slack = 4 * min(most // 4, _MOST_WORDS)
    binary.put(retreat_of(binary, slow_path), binary.isa.add_ip_sp(slack))
    return slack


def read_retreat(binary: Binary, slow_path: int) -> Retreat | None:
    """Decode the retreat that follows `slow_path`, if one does."""
    if slow_path not in binary.functions:
        return None
    listing = binary.instructions(retreat_of(binary, slow_path), binary.functions[slow_path].end)
    if len(listing) != 6:
        return None
    add, compare, passes, *undo, _ = (instruction for _, instruction in listing)
    resume = listing[2][0] + passes.offset
    if (
        add.ip_from_sp is None
        or (add.condition, add.size, compare.opcode) != (ALWAYS, 4, binary.isa.CMP_IP_SL)
        or not branches(*listing[2], LOWER ^ 1, resume)
        or not branches(*listing[5], ALWAYS, slow_path)
        or any(
            (step.condition, step.flow, step.stack, step.writes_limit)
            != (ALWAYS, Flow.NEXT, Stack.BY_CONSTANT, False)
            for step in undo
        )
    ):
        return None
    return Retreat(resume, add.ip_from_sp, sum(step.sp_change for step in undo))
