"""Overflows by the thousand, audited, while tasks and threads start, end and are killed.

`make soak` sets SOAK_OVERFLOWS to a million. SOAK_SEED gives another course of events.
"""

import os

import pytest

from tests.guest.programs import program, run_audited
from tests.guest.support import assert_ok

OVERFLOWS = int(os.environ.get("SOAK_OVERFLOWS", "20000"))
SEED = int(os.environ.get("SOAK_SEED", "0"))
PARENTS, STACK = 4, 3072
GROUPS = {
    "pool": {"page_size": 128, "pool": 24576},
    "no-pool": {"page_size": 32, "wait_for_pages": 2, "lender": "most-free"},
}

# A long soak takes one board, which TESTBED_BOARD chooses.
pytestmark = [] if "SOAK_OVERFLOWS" in os.environ else [pytest.mark.every_board]


def soak(env, role, overflows, stack, **settings):
    """Return the result, and the sum of each count that the tasks print."""
    files, share = ("soak/soak.c", "soak/churn.c"), -(-overflows // PARENTS)
    tasks = [
        program(f"{role}{n}", *files, args=(role, SEED * PARENTS + n, share), stack=stack)
        for n in range(PARENTS)
    ]
    result = run_audited(env, *tasks, seed=SEED, timeout=3600, fail_fast=True, **settings)
    assert_ok(result)
    assert [task.stderr for task in result.tasks] == [""] * PARENTS
    counts = (map(int, task.stdout.split()) for task in result.tasks)
    return result, map(sum, zip(*counts, strict=True))


def test_soak_while_swapping(env):
    result, (no_room, evicted, children) = soak(env, "crowd", OVERFLOWS // 5, 1800)
    group, overflows = result.group, sum(task.overflows for task in result.tasks)
    print(
        f"\nswapping: {overflows:,} overflows, {group.swap_spells:,} spells, "
        f"{group.swapped_bytes:,} bytes copied; {no_room:,} times no room, {evicted:,} evicted; "
        f"{children:,} children"
    )
    assert group.swap_spells and no_room and children


@pytest.mark.parametrize("group", GROUPS)
def test_soak(env, group):
    share = -(-OVERFLOWS // len(GROUPS))
    result, (finished, killed, stopped) = soak(env, "parent", share, STACK, **GROUPS[group])
    overflows = sum(task.overflows for task in result.tasks)
    print(
        f"\n{group}: {overflows:,} overflows, {result.group.allocations:,} fresh segments, "
        f"{result.group.evictions:,} evictions; of the children {finished:,} finished, "
        f"{killed:,} were killed and {stopped:,} ran out of stack"
    )
    assert overflows >= OVERFLOWS / len(GROUPS)
    assert finished and killed and stopped
