"""Where borrowed pages come from, and that they go back."""

from dataclasses import replace
from typing import NamedTuple

import pytest

from testbed.model.results import TaskResult
from tests.boards import board_under_test
from tests.guest.programs import actor, program, run_audited, statuses
from tests.guest.support import assert_ok, c_task, lender, run_tasks

PAGE = 128


class Shown(NamedTuple):
    borrowed: int
    lent: int
    sp: int


def shown(task: TaskResult) -> list[Shown]:
    return [Shown(*map(int, line.split())) for line in task.stdout.splitlines()]


@pytest.mark.every_board
def test_half_the_stack_corrupts_or_stops_a_task_unless_it_may_borrow(env):
    def tasks(stack: int):
        return (
            actor("deep", stack, "await ready; down 4000"),
            actor("neighbour", 8192, "down 1000; say ready; sleep 30; up"),
        )

    need = run_tasks(env, *tasks(16384), scheme="none").task("deep").peak_stack_bytes
    half = tasks(need // 2)
    unchecked = run_tasks(env, *half, scheme="none", audit=True)
    assert (unchecked.audit_violations, unchecked.task("deep").status) == (1, "crashed")
    stopped = run_audited(env, *half, scheme="detect")
    assert statuses(stopped) == {"deep": "out-of-stack", "neighbour": "ok"}
    shared = run_audited(env, *half)
    assert_ok(shared)
    borrowed = shared.task("deep").peak_pages_borrowed
    assert need // 2 <= borrowed * PAGE
    assert shared.task("neighbour").peak_pages_lent == borrowed


def test_pages_go_back_as_the_stack_recedes(env):
    task = actor("task", 1024, "show; down 2000; show; down 4000; show; up; show; up; show")
    result = run_audited(env, task, lender())
    assert_ok(result)
    start, middle, deepest, again, end = (line.borrowed for line in shown(result.tasks[0]))
    assert 0 == start < middle < deepest > again > end == 0


@pytest.mark.parametrize("page", [32, 128, 4096])
def test_a_large_frame_gets_one_run_of_several_pages(env, page):
    task = actor("task", 1024, "frame 9000; show")
    result = run_audited(env, task, lender(32768), page_size=page)
    assert_ok(result)
    assert 9000 < result.group.most_pages * page < 9000 + 256 + page


@pytest.mark.parametrize(
    ("page", "frame", "pages"), [(128, 8, 2), (128, 280, 4), (128, 520, 5), (512, 8, 1)]
)
def test_short_runs_come_in_two_lengths(env, page, frame, pages):
    source = f"""
        __attribute__((noipa)) int callee(void) {{ volatile char b[{frame}]; return b[0] = 0; }}
        int (*volatile pointer)(void) = callee;
        int main(void) {{ volatile char bytes[1024]; return bytes[0] = pointer(); }}
    """
    peak = run_tasks(env, c_task(source)).tasks[0].peak_stack_bytes
    result = run_audited(env, c_task(source, stack=peak - 8), pool=4096, page_size=page)
    assert_ok(result)
    assert (result.group.allocations, result.group.allocated_pages) == (1, pages)


def test_a_hole_is_used_before_fresh_pages(env):
    result = run_audited(
        env,
        actor("first", 512, "frame 2000; show; say a; await b; up; show; say c"),
        actor("second", 512, "await a; frame 2000; say b; await d"),
        actor("third", 512, "await c; frame 2000; show; say d"),
        pool=8192,
    )
    assert_ok(result)
    assert shown(result.task("third"))[0].sp == shown(result.task("first"))[0].sp
    assert result.group.holes_made > 0 and result.group.holes_reused > 0


@pytest.mark.parametrize(("policy", "lenders"), [("fewest-lent", 2), ("most-free", 1)])
def test_the_choice_of_lender(env, policy, lenders):
    task = actor("task", 1024, "sleep 30; frame 2000; frame 2000", lend=False)
    result = run_audited(env, task, lender(16384, "large"), lender(4096, "small"), lender=policy)
    assert_ok(result)
    lent = [result.task(name).peak_pages_lent > 0 for name in ("large", "small")]
    assert lent == [True, lenders == 2]


def test_the_pool_lends_before_any_task(env):
    result = run_audited(env, actor("task", 1024, "down 3000"), lender(), pool=8192)
    assert_ok(result)
    assert result.task("task").peak_pages_borrowed > 0 == result.task("lender").peak_pages_lent


def test_tasks_with_no_stacks_take_turns_with_a_pool_too_small_for_all(env):
    tasks = [actor(f"task{n}", 0, f"await go{n}; down 6000; up; say go{n + 1}") for n in (1, 2, 3)]
    result = run_audited(env, actor("starter", 0, "say go1"), *tasks, pool=12288)
    assert_ok(result)
    assert sum(task.peak_pages_borrowed for task in result.tasks) * PAGE > 12288


def test_a_task_that_does_not_lend_keeps_its_stack_even_after_its_end(env):
    tasks = actor("needy", 1024, "sleep 20; down 3000"), actor("critical", 16384, lend=False)
    result = run_audited(env, *tasks)
    assert statuses(result) == {"needy": "out-of-stack", "critical": "ok"}
    assert result.task("critical").peak_pages_lent == 0


def test_the_heap_is_the_last_resort(env):
    def heap_used(script: str) -> int:
        result = run_audited(env, actor("task", 1024, script), lender(4096), heap_fallback=True)
        assert_ok(result)
        return result.group.peak_heap_bytes

    assert heap_used("sleep 20; down 2000") == 0
    assert heap_used("sleep 20; down 50000") > 45000


@pytest.mark.parametrize(
    ("last_steps", "status"),
    [("", "ok"), ("die", "crashed"), ("down 5000; show; up", "ok")],
    ids=["ends", "is killed", "overflows"],
)
def test_a_borrower_is_unharmed_whatever_becomes_of_its_lender(env, last_steps, status):
    result = run_audited(
        env,
        actor("borrower", 512, "await a; down 2500; say b; sleep 30; up", lend=False),
        actor("lender", 6144, f"say a; await b; show; {last_steps}"),
        heap_fallback=True,
    )
    assert statuses(result) == {"borrower": "ok", "lender": status}
    first, *later = shown(result.task("lender"))
    assert first.lent * PAGE > 2000
    assert all(line.borrowed > 0 and line.lent >= first.lent - 8 for line in later)


def test_a_borrower_that_is_killed_returns_everything(env):
    result = run_audited(
        env,
        actor("borrower", 512, "await a; down 3000; say b; die", lend=False),
        actor("lender", 6144, "say a; await b; sleep 5; show; down 3600; show"),
    )
    assert statuses(result) == {"borrower": "crashed", "lender": "ok"}
    assert [line[:2] for line in shown(result.task("lender"))] == [(0, 0), (0, 0)]
    assert result.task("lender").peak_pages_lent > 0


def test_tasks_talk_through_pipes_and_shared_memory_from_borrowed_pages(env):
    tasks = [program(end, "sharing/talk.c", args=(end,), stack=0) for end in ("asker", "answerer")]
    result = run_audited(env, *tasks, lender())
    assert_ok(result)
    assert result.task("asker").stdout == "40 answers\n"


def test_each_thread_lends_and_borrows(env):
    """With no pool, no heap and a small task, an idle thread's stack is the only room there is."""
    result = run_audited(env, program("task", "sharing/threads.c", stack=1024))
    assert_ok(result)
    assert result.tasks[0].peak_pages_lent * PAGE > 20000
    assert result.group.peak_heap_bytes > 32768


def test_threads_get_their_stacks_from_the_pool(env):
    result = run_audited(env, program("task", "sharing/threads.c", stack=1024), pool=40960)
    assert_ok(result)
    assert result.group.peak_heap_bytes == 0


def test_a_call_at_a_boundary_in_a_hot_loop_has_a_small_fixed_cost(env):
    def run(calls: int, stack: int) -> TaskResult:
        task = program("task", "sharing/hot_loop.c", args=(calls,), stack=stack)
        result = run_audited(env, task, pool=4096)
        assert_ok(result)
        return result.tasks[0]

    few, many = run(1000, 512), run(9000, 512)
    assert many.overflows - few.overflows == 8000
    assert many.borrows == few.borrows
    with_room = run(9000, 4096).cycles - run(1000, 4096).cycles
    extra = (many.cycles - few.cycles - with_room) / 8000
    print(f"{extra:.1f} cycles for each call at a boundary")
    assert 0 < extra < 100


def test_an_array_in_a_loop_reuses_its_pages(env):
    source = """
        void *volatile seen;
        int main(int n)
        {
            for (int turn = 0; turn < 500; turn++) {
                char bytes[1000 * n];
                seen = bytes;
            }
            return 0;
        }
    """
    result = run_audited(env, c_task(source, stack=512), lender())
    assert_ok(result)
    assert result.tasks[0].overflows >= 500 > 10 > result.tasks[0].borrows


def test_a_signal_frame_may_take_the_place_of_one_that_another_task_took_back(env):
    task = program("task", "sharing/second_signal.c", stack=768, lend=False)
    assert_ok(run_audited(env, task, lender()))


def test_each_stack_may_have_its_own_page_size(env):
    """A frame of 1 KiB takes 3 pages of 512 bytes, or 33 of 32, headers and red zone included."""
    task = program("task", "sharing/hot_loop.c", args=(3,), stack=512, lend=False)
    for size, pages in ((32, 33 + board_under_test().exception_frame_bytes // 32), (512, 3)):
        result = run_audited(env, task, replace(lender(4096), lend_page_size=size))
        assert_ok(result)
        assert result.task("lender").peak_pages_lent == pages


def test_one_task_borrows_pages_of_several_sizes_at_once(env):
    """Each run loses its header and a tail too short for the next check, so leave room for that."""
    fine, coarse = (replace(lender(2048, f"by{size}"), lend_page_size=size) for size in (32, 1024))
    result = run_audited(env, actor("task", 512, "down 3600"), fine, coarse, pool=2048)
    assert_ok(result)
    assert result.task("by32").peak_pages_lent > 16
    assert result.task("by1024").peak_pages_lent in (1, 2)
