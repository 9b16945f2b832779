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


@pytest.mark.parametrize("group", GROUPS)
def test_soak(env, group):
    share = -(-OVERFLOWS // (PARENTS * len(GROUPS)))
    files = ("soak/soak.c", "soak/churn.c")
    tasks = [
        program(f"parent{n}", *files, args=("parent", SEED * PARENTS + n, share), stack=STACK)
        for n in range(PARENTS)
    ]
    result = run_audited(env, *tasks, seed=SEED, timeout=3600, fail_fast=True, **GROUPS[group])
    assert_ok(result)
    assert [task.stderr for task in result.tasks] == [""] * PARENTS

    counts = (map(int, task.stdout.split()) for task in result.tasks)
    finished, killed, stopped = map(sum, zip(*counts, strict=True))
    overflows = sum(task.overflows for task in result.tasks)
    print(
        f"\n{group}: {overflows:,} overflows, {result.group.allocations:,} fresh runs, "
        f"{result.group.evictions:,} evictions; of the children {finished:,} finished, "
        f"{killed:,} were killed and {stopped:,} ran out of stack"
    )
    assert overflows >= OVERFLOWS / len(GROUPS)
    assert finished and killed and stopped
