"""A task that uses another's locals finds them where they belong, or the run fails and says why."""

from dataclasses import replace

import pytest

from tests.guest.programs import actor, program, run_audited
from tests.guest.support import assert_ok, lender, run_tasks

pytestmark = pytest.mark.every_board


def pair(channel: str, use: str, frame: int, **owner_settings):
    """The owner's stack lies just below the user's."""
    user = program("user", "sharing/locals.c", args=("user", channel, use, frame), stack=1024)
    settings = {"stack": 1536} | owner_settings
    tasks = user, program("owner", "sharing/locals.c", args=("owner", channel), **settings)
    flags = ("-DSHARED_MEMORY",) * (channel == "memory")
    return [replace(task, cflags=task.cflags + flags) for task in tasks]


def with_bystander(channel: str, use: str, **owner_settings):
    """A third task's frame, which no gap holds, comes to cover the owner's."""
    user, owner = pair(channel, use, 8, **owner_settings)
    big = actor("big", 1536, "await given; frame 2400; say go; await used")
    return big, owner, user, lender(1024)


def assert_reported(result):
    user = result.task("user")
    assert (result.status, user.status) == ("crashed", "crashed")
    for words in ("task 'user'", "give task 'owner' `shared_locals = true`", "`swap = false`"):
        assert words in user.reason


@pytest.mark.parametrize(
    ("channel", "use", "audit"),
    [
        ("pipe", "read", False),
        ("pipe", "read", True),
        ("text", "write", False),
        ("pipe", "print", False),
        ("pipe", "copy", False),
    ],
)
def test_a_touch_of_moved_frames_fails_the_run(env, channel, use, audit):
    result = run_tasks(env, *with_bystander(channel, use), audit=audit)
    assert_reported(result)
    assert result.audit_violations == (1 if audit else None)


def test_so_does_one_by_the_task_whose_own_frame_covers_them(env):
    starter = actor("starter", 1536, "say go")
    assert_reported(run_tasks(env, *pair("pipe", "read", 2400), starter))


def test_a_pointer_that_goes_unused_does_no_harm(env):
    result = run_tasks(env, *with_bystander("pipe", "none"))
    assert_ok(result)
    assert result.group.swapped_bytes > 0


@pytest.mark.parametrize("key", [{"shared_locals": True}, {"lend": False}], ids=str)
@pytest.mark.parametrize("stack", [1536, 256], ids=["own-stack", "borrowed"])
def test_pinned_frames_never_move(env, key, stack):
    tasks = with_bystander("pipe", "write", stack=stack, **key)
    result = run_tasks(env, *tasks, lender(1024, "second-lender"), audit="shared_locals" in key)
    assert_ok(result)
    assert result.group.swap_spells == 1
    assert (result.task("owner").borrows > 0) == (stack == 256)


def test_a_program_that_uses_shared_memory_is_pinned_unasked(env):
    result = run_tasks(env, *with_bystander("memory", "write"))
    assert_ok(result)
    assert result.group.swap_spells == 1


@pytest.mark.parametrize("scheme", ["none", "mtss"])
@pytest.mark.parametrize("use", ["read", "copy"])
def test_the_audit_names_the_key_and_then_allows_the_access(env, scheme, use):
    def tasks(**key):
        return *pair("pipe", use, 8, **key), actor("starter", 1536, "say go")

    refused = run_tasks(env, *tasks(), scheme=scheme, audit=True).task("user")
    assert "task 'owner'" in refused.reason and "`shared_locals = true`" in refused.reason
    assert_ok(run_audited(env, *tasks(shared_locals=True), scheme=scheme))


def test_the_key_does_not_excuse_an_overflow_into_those_frames(env):
    tasks = *pair("pipe", "none", 1200, shared_locals=True), actor("starter", 1536, "say go")
    user = run_tasks(env, *tasks, scheme="none", audit=True).task("user")
    assert user.reason.startswith("audit:") and "shared_locals" not in user.reason
