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

from testbed.link import arm
from testbed.link.binary import Binary

RETREAT = 28
"""From the slow path to the retreat."""

_ADD_IP_SP = 0xE28DC000
_TIMES_FOUR, _MOST_WORDS = 0xF00, 0xFF


@dataclass(frozen=True)
class Retreat:
    """A retreat as it stands in a binary."""

    resume: int
    """Where the function goes on if there is room after all."""
    slack: int
    """How much less than the guard there may then be."""
    popped: int
    """The bytes of frame that it takes down otherwise."""


def slow_path_of(binary: Binary, branch: int) -> int:
    """Return the slow path of the late check whose branch is at `branch`."""
    return branch + arm.decode(binary.read(branch)).offset - RETREAT


def set_slack(binary: Binary, slow_path: int, most: int) -> int:
    """Let the second comparison pass up to `most` bytes below the limit. Return how many."""
    words = min(most // 4, _MOST_WORDS)
    binary.write(slow_path + RETREAT, _ADD_IP_SP | _TIMES_FOUR | words)
    return 4 * words


def read_retreat(binary: Binary, slow_path: int) -> Retreat | None:
    """Decode the retreat that follows `slow_path`, if one does."""
    start = slow_path + RETREAT
    if slow_path not in binary.functions or binary.functions[slow_path].end != start + 24:
        return None
    add, compare, passes, *undo, fails = binary.words[start // 4 : start // 4 + 6]
    steps = [arm.decode(word) for word in undo]
    resume = start + 8 + arm.decode(passes).offset
    if (
        (add & ~0xFFF, compare) != (_ADD_IP_SP, arm.CMP_IP_SL)
        or passes != arm.branch(start + 8, resume, arm.LOWER ^ 1)
        or fails != arm.branch(start + 20, slow_path)
        or any(
            (step.condition, step.flow, step.stack, step.writes_limit)
            != (arm.ALWAYS, arm.Flow.NEXT, arm.Stack.BY_CONSTANT, False)
            for step in steps
        )
    ):
        return None
    return Retreat(resume, arm.immediate_value(add), sum(step.sp_change for step in steps))
