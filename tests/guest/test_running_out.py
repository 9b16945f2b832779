"""When no stack has room: who stops, who waits, and what a handler can do."""

import pytest

from testbed.model.schemes import Rolling
from tests.boards import board_under_test
from tests.guest.programs import actor, program, run_audited, statuses
from tests.guest.support import assert_ok, lender, run_tasks

EITHER_WAY = pytest.mark.parametrize("swap", [True, False], ids=["swapping", "lending"])


def test_endless_recursion_stops_with_a_backtrace_and_the_others_finish(env):
    result = run_audited(
        env,
        actor("runaway", 1024, "await a; runaway"),
        actor("busy", 4096, "down 1500; say a; sleep 20; down 1500; up; up"),
        actor("late", 4096, "sleep 30; down 3000"),
    )
    assert statuses(result) == {"runaway": "out-of-stack", "busy": "ok", "late": "ok"}
    functions = [frame.function for frame in result.task("runaway").backtrace]
    assert functions[:20] == ["run_away"] * 20
    assert "main" in functions


def test_the_heap_does_not_feed_a_runaway_for_ever(env):
    tasks = actor("runaway", 1024, "frame 4000000; " * 8), actor("other", 2048, "down 1000")
    result = run_tasks(env, *tasks, heap_fallback=True)
    assert statuses(result) == {"runaway": "out-of-stack", "other": "ok"}
    assert (result.group.heap_bytes, result.group.pages_in_use) == (0, 0)
    least = min(8 << 20, board_under_test().machine.memory_bytes // 8)
    assert least < result.group.peak_heap_bytes <= 16 << 20


@pytest.mark.parametrize("kind", ["frame", "array"])
def test_a_frame_larger_than_memory_is_caught_before_its_first_store(env, kind):
    result = run_audited(env, program("task", "sharing/huge.c", args=(kind,), stack=1024), lender())
    assert result.tasks[0].status == "out-of-stack"
    assert result.tasks[0].backtrace[0].function == f"huge_{kind}"


@pytest.mark.every_board
def test_a_signal_frame_that_fits_nowhere_is_not_written(env):
    tasks = program("task", "sharing/full_signal.c", stack=640), actor("other", 2048, lend=False)
    assert statuses(run_audited(env, *tasks)) == {"task": "out-of-stack", "other": "ok"}


def hog_and_owner(hog_first: str = "", hog_last: str = "await never"):
    """The hog holds most of the owner's stack when the owner needs it."""
    return (
        actor("hog", 1024, f"{hog_first}; await a; down 5000; say b; {hog_last}"),
        actor("owner", 8192, "say a; await b; down 6500; up; say c"),
    )


@EITHER_WAY
def test_a_borrower_is_stopped_when_its_lender_needs_its_own_pages(env, swap):
    result = run_audited(env, *hog_and_owner(), swap=swap)
    assert statuses(result) == {"hog": "out-of-stack", "owner": "ok"}
    assert result.group.evictions == 1
    assert "descend" in [frame.function for frame in result.task("hog").backtrace]


@EITHER_WAY
def test_the_task_beyond_its_size_is_stopped_and_not_one_that_it_displaced(env, swap):
    result = run_audited(
        env,
        actor("hog", 1024, "await a; frame 5000; say b; await never", lend=False),
        actor("displaced", 8192, "say a; await b; down 4000; say c; await d"),
        actor("third", 5120, "await c; down 3500; say d"),
        swap=swap,
    )
    assert statuses(result) == {"hog": "out-of-stack", "displaced": "ok", "third": "ok"}
    assert result.task("displaced").peak_pages_borrowed > 0


@EITHER_WAY
@pytest.mark.parametrize("held", [700, 2500, 5000])
def test_a_task_that_just_fits_alone_also_fits_beside_a_hog(env, held, swap):
    script = "say a; await b; frame 2000; down 3900"
    alone = run_tasks(env, actor("owner", 16384, f"say b; {script}")).tasks[0].peak_stack_bytes
    result = run_audited(
        env,
        actor("hog", 512, f"await a; frame {held}; say b; sleep 50", lend=False),
        actor("owner", alone + Rolling().limit, script),
        swap=swap,
    )
    assert statuses(result) == {"hog": "out-of-stack", "owner": "ok"}


@EITHER_WAY
def test_a_task_beyond_its_size_stops_nobody(env, swap):
    result = run_audited(
        env,
        actor("first", 1024, "down 4000; say a; sleep 20", lend=False),
        actor("second", 1024, "await a; down 4000", lend=False),
        pool=6144,
        swap=swap,
    )
    assert statuses(result) == {"first": "ok", "second": "out-of-stack"}
    assert result.group.evictions == 0


def run_with_a_waiter(env, patience: int, *, swap: bool):
    """The second task needs what the first holds for 30 ms."""
    return run_audited(
        env,
        actor("first", 1024, "down 4000; say a; sleep 30; up; sleep 30", lend=False),
        actor("second", 1024, "await a; down 4000", lend=False),
        pool=6144,
        wait_for_pages=patience,
        swap=swap,
    )


@EITHER_WAY
@pytest.mark.parametrize(("patience", "status"), [(100, "ok"), (5, "out-of-stack")])
def test_a_task_may_wait_for_pages(env, patience, status, swap):
    result = run_with_a_waiter(env, patience, swap=swap)
    assert statuses(result) == {"first": "ok", "second": status}
    second = result.task("second")
    assert second.waits >= 1  # Pages may come free a few at a time.
    assert abs(second.wait_us / 1000 - min(patience, 30)) < 5


@EITHER_WAY
def test_one_patience_covers_all_the_steps_of_an_excursion(env, swap):
    """The pages come free 8 ms apart, so each single wait would be short enough."""
    holder = f"{'frame 1000; ' * 4} say a; {'sleep 8; up; ' * 4} sleep 30"
    result = run_audited(
        env,
        actor("first", 1024, holder, lend=False),
        actor("second", 1024, f"await a; {'frame 1000; ' * 4}", lend=False),
        pool=5120 if swap else 7168,  # Lending wastes more.
        wait_for_pages=12,
        swap=swap,
    )
    second = result.task("second")
    assert second.status == "out-of-stack"
    assert second.waits >= 2
    assert 12_000 - 100 < second.wait_us < 12_000 + 2100  # The last wait is one or two ticks.


@EITHER_WAY
def test_each_excursion_has_its_own_patience(env, swap):
    rounds = range(4)
    holder = "".join(f"frame 4000; say a{n}; sleep 8; up; await b{n}; " for n in rounds)
    waiter = "".join(f"await a{n}; frame 4000; up; say b{n}; " for n in rounds)
    tasks = actor("first", 1024, holder, lend=False), actor("second", 1024, waiter, lend=False)
    result = run_audited(env, *tasks, pool=6144, wait_for_pages=12, swap=swap)
    assert_ok(result)
    assert result.task("second").wait_us > 2 * 12_000


@EITHER_WAY
def test_tasks_that_wait_for_each_other_do_not_wait_in_vain(env, swap):
    tasks = [
        actor(name, 1024, f"down 2500; say {name}; await {other}; down 2500", lend=False)
        for name, other in ("ab", "ba")
    ]
    result = run_audited(env, *tasks, pool=7168, wait_for_pages=10_000, timeout=1, swap=swap)
    assert sorted(statuses(result).values()) == ["ok", "out-of-stack"]


def test_a_handler_restarts_a_task_again_and_again(env):
    script = "rescue restart; runaway; restarted; runaway; restarted; down 3000; up; show"
    result = run_audited(env, actor("task", 1024, script), lender(8192))
    assert_ok(result)
    assert result.tasks[0].stdout.startswith("no room\nno room\n0 0 ")


@pytest.mark.every_board
@EITHER_WAY
def test_a_handler_restarts_an_evicted_task(env, swap):
    tasks = hog_and_owner("rescue restart", "await never; restarted; await c; down 3000")
    result = run_audited(env, *tasks, timeout=1, swap=swap)
    assert_ok(result)
    assert result.task("hog").stdout == "evicted\n"


@EITHER_WAY
def test_an_evicted_task_cannot_jump_to_a_frame_that_is_gone(env, swap):
    tasks = hog_and_owner("await a; frame 1500; rescue restart", "await never; restarted")
    result = run_audited(env, *tasks, swap=swap)
    assert statuses(result) == {"hog": "out-of-stack", "owner": "ok"}
    assert result.task("hog").stdout == "evicted\n"


@pytest.mark.parametrize("how", ["return", "recurse"])
def test_a_handler_that_does_not_get_away_ends_the_task(env, how):
    result = run_audited(env, actor("task", 1024, f"rescue {how}; runaway"), lender(4096))
    task = result.tasks[0]
    assert (task.status, task.stdout) == ("out-of-stack", "no room\n")
    assert task.backtrace[0].function == "run_away"


def test_a_handler_runs_under_detect_too(env):
    task = actor("task", 1024, "rescue restart; runaway; restarted")
    result = run_audited(env, task, scheme="detect")
    assert_ok(result)
    assert result.tasks[0].stdout == "no room\n"
