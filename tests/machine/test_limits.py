"""The guest really gives what the limits promise, and no more is accepted."""

from dataclasses import replace

import pytest

from testbed.bench import runner
from testbed.model.boards import BOARDS
from testbed.model.errors import InputError
from testbed.model.manifest import Task, limits
from tests.boards import board_under_test
from tests.guest.support import assert_ok, c_task, lender, run_tasks


@pytest.mark.every_board
def test_the_stacks_total_is_exact(env, monkeypatch):
    room = limits.stack_room(board_under_test(), 3)
    each = room // 3 // 8 * 8
    first, *others = (lender(each, name) for name in "abc")
    assert_ok(run_tasks(env, replace(first, stack=room - 2 * each), *others))

    too_large = replace(first, stack=room - 2 * each + 1)
    with pytest.raises(InputError, match=f"bytes of stack and pool; the limit is {room:,}"):
        run_tasks(env, replace(too_large, sources=()), *others)
    monkeypatch.setattr(runner, "check_board", lambda *_: None)
    with pytest.raises(InputError, match="no memory to allocate the stacks"):
        run_tasks(env, too_large, *others)


def test_the_small_board_takes_as_many_files_as_its_limit_allows(env, tmp_path):
    board, files = BOARDS["cortex-m3"], [tmp_path / str(number) for number in range(3641)]
    for file in files:
        file.write_text("x")
    source = '#include <stdio.h>\nint main(void) { return getc(fopen("3599", "r")) != \'x\'; }'
    task = c_task(source, files=tuple(files[:3600]))
    assert_ok(run_tasks(env, task, board=board, repeat=True, list_files=True, counted=False))
    with pytest.raises(InputError, match="3,641 files need"):
        run_tasks(env, Task("unbuilt", files=tuple(files)), board=board)
