"""The stack that the worst-case experiment leaves to a task."""

from dataclasses import replace

import pytest

from testbed.analysis.certain_stack import certain_stack_bytes
from testbed.build.compile import build_task
from testbed.model.schemes import DEFAULT
from tests.boards import board_under_test
from tests.guest.support import assert_ok, c_task, run_tasks

SOURCE = """
    #include <stdlib.h>
    #define FRAME(name, bytes, rest) __attribute__((noipa)) int name(int x) \\
        { volatile char b[bytes]; b[0] = x; rest; return b[0]; }
    FRAME(inner, 1000, )
    FRAME(always, 2000, inner(x))
    FRAME(small, 5000, )
    FRAME(large, 7000, )
    FRAME(again, 1000, if (x) again(x - 1))
    int (*volatile pointer)(int) = large;
    volatile int yes = 1;
    int main(void) { BODY; return 0; }
"""
CERTAIN = {
    "always(0)": 3000,
    "if (yes) always(0)": 0,
    "if (yes) large(0); else small(0)": 5000,
    "pointer(0)": 0,
    "again(5)": 1000,
    "if (!yes) abort(); always(0)": 3000,
    "always(0); exit(0)": 3000,
}


@pytest.mark.every_board
def test_only_calls_that_cannot_be_avoided_count(env):
    tasks = (
        replace(c_task(SOURCE.replace("BODY", body)), name=f"task{slot}")
        for slot, body in enumerate(CERTAIN)
    )
    result = run_tasks(env, *tasks, pool=1 << 16, certain_stacks=True)
    assert_ok(result)
    for task, (body, frames) in zip(result.tasks, CERTAIN.items(), strict=True):
        assert frames <= task.stack_bytes <= min(frames + 200, task.peak_stack_bytes), body


def test_a_chain_of_any_length_counts(env):
    links = (f"FRAME(f{n}, 16, f{n - 1}(x))" for n in range(1, 300))
    chain = "\n".join(["FRAME(f0, 50000, )", *links, "int main"])
    task = c_task(SOURCE.replace("int main", chain).replace("BODY", "f299(0)"))
    program = build_task(env, task, DEFAULT, board_under_test())
    assert certain_stack_bytes(program.elf) >= 50000 + 299 * 16
