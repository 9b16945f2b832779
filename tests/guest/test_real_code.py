"""Nested JSON, a recursive regular expression and ECDSA on stacks that are too small."""

from dataclasses import replace

import pytest

from testbed.host.workloads import load_workload
from tests.guest.programs import actor, run_audited
from tests.guest.support import assert_ok, run_tasks

STACKS = (0, 1000)


@pytest.fixture(scope="module")
def tasks(env):
    field = load_workload("field", sources=lambda: env.stage("sources"))
    return [task for task in field.tasks if task.name in ("json", "regex", "ecdsa")]


def test_they_complete_on_borrowed_pages(env, tasks):
    expected = run_tasks(env, *tasks, scheme="none")
    small = [replace(t, name=f"{t.name} {stack}", stack=stack) for stack in STACKS for t in tasks]
    result = run_audited(env, *small, pool=1 << 17)
    assert_ok(result)
    assert [task.stdout for task in result.tasks] == [t.stdout for t in expected.tasks] * len(
        STACKS
    )
    assert all(task.overflows for task in result.tasks)


def test_they_stop_with_a_backtrace_where_there_is_no_room(env, tasks):
    small = [
        replace(task, name=f"{task.name} {stack}", stack=stack, lend=False)
        for stack in (512, 1024)
        for task in tasks
    ]
    result = run_audited(env, *small, actor("other", 4096, "down 3000; sleep 50", lend=False))
    *stopped, other = result.tasks
    assert other.status == "ok"
    for task in stopped:
        assert task.status == "out-of-stack"
        assert "main" in [frame.function for frame in task.backtrace]
