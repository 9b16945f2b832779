"""When no gap is long enough, tasks take turns at the same addresses."""

import pytest

from tests.guest.programs import actor, program, run_audited, statuses
from tests.guest.support import assert_ok, lender, run_tasks

pytestmark = pytest.mark.every_board


def sleepers(count: int, stack: int = 1024, **settings):
    """Each has filled frames at the top of its stack, and checks them when it is told to end."""
    script = "down 320; say in{}; await done"
    return [actor(f"sleeper{n}", stack, script.format(n), **settings) for n in range(count)]


def after(count: int) -> str:
    return "".join(f"await in{n}; " for n in range(count))


@pytest.mark.parametrize(
    ("settings", "status"),
    [({}, "ok"), ({"swap": False}, "out-of-stack"), ({"scheme": "mtss-lending"}, "out-of-stack")],
)
def test_a_frame_may_be_larger_than_any_stack(env, settings, status):
    ending = "" if status == "ok" else "restarted;"
    script = f"rescue restart; {after(4)} frame 2600; sleep 5; up; {ending} say done"
    result = run_audited(env, actor("big", 1024, script), *sleepers(4, 1536), **settings)
    assert_ok(result)
    assert result.task("big").stdout == ("" if status == "ok" else "no room\n")
    assert (result.group.swapped_bytes > 0) == (status == "ok")


def test_tasks_that_preempt_each_other_keep_their_frames(env):
    tasks = [
        actor(
            f"task{n}", 1024, f"{after(6)} frame 1800; spin 20; down 320; spin 20; up; up; say {n}"
        )
        for n in range(2)
    ]
    closer = actor("closer", 1024, "await 0; await 1; say done")
    result = run_audited(env, *tasks, closer, *sleepers(6, 1280), time_slice=1)
    assert_ok(result)
    assert result.group.swapped_bytes > 10 * 1800


def test_swapping_finds_nearly_every_free_byte(env):
    """The runaway's peak tells how much it got."""
    runaway = actor("runaway", 1024, f"rescue restart; {after(3)} runaway; restarted; say done")
    tasks = runaway, *sleepers(3)
    swapping, lending = (run_audited(env, *tasks, swap=swap) for swap in (True, False))
    assert_ok(swapping)
    idle = sum(task.peak_stack_bytes for task in swapping.tasks[1:])
    got = swapping.task("runaway").peak_stack_bytes
    assert got > 4 * 1024 - idle - 256
    assert got > lending.task("runaway").peak_stack_bytes + 512


def test_a_stack_that_does_not_lend_is_never_swapped(env):
    big = actor("big", 1024, f"{after(2)} say done; frame 2500")
    result = run_audited(env, big, lender(1024), *sleepers(2, 8192, lend=False))
    assert result.task("big").status == "out-of-stack"
    assert {task.status for task in result.tasks[1:]} == {"ok"}


def test_the_group_lends_again_once_every_task_is_within_its_stack(env):
    script = f"{after(3)} frame 2000; show; up; sleep 5; down 1120; show; up; say done"
    result = run_audited(env, actor("task", 1024, script), *sleepers(3, 1792))
    assert_ok(result)
    swapped, lent = (int(line.split()[0]) for line in result.task("task").stdout.splitlines())
    assert swapped == 0 < lent
    assert result.group.swap_spells == 1


def test_a_hog_is_stopped_for_a_task_that_is_within_its_size(env):
    result = run_audited(
        env,
        actor("hog", 1024, "await a; frame 3300; say b; await never"),
        actor("owner", 3072, "say a; await b; down 2080"),
        lender(1024),
    )
    assert statuses(result) == {"hog": "out-of-stack", "owner": "ok", "lender": "ok"}
    assert (result.group.swap_spells, result.group.evictions) == (1, 1)


def test_an_evicted_task_cannot_jump_to_a_frame_beyond_its_own_stack(env):
    """Its first run has grown over its neighbour's, so that frame is in the same run."""
    hog = "await a; frame 3100; rescue restart; frame 300; say b; await never; restarted"
    result = run_audited(
        env,
        actor("hog", 1024, hog),
        actor("owner", 3072, "say a; await b; down 2080"),
        lender(1536),
    )
    assert statuses(result) == {"hog": "out-of-stack", "owner": "ok", "lender": "ok"}
    assert result.task("hog").stdout == "evicted\n"


def test_tasks_and_children_start_and_end_while_the_group_swaps(env):
    script = f"{after(3)} frame 2000; child down 480 spin 5 end; say go; spin 20; up; say done"
    late = actor("late", 1536, "await go; child spin 5 end; down 480")
    result = run_audited(env, actor("task", 1024, script), late, *sleepers(3, 1792))
    assert_ok(result)
    assert result.group.swap_spells == 1


def test_threads_that_start_while_the_group_swaps_share_their_frames(env):
    holder = actor("holder", 1024, f"{after(4)} frame 2600; say go; await end; up; say done")
    threads = program("threads", "sharing/late_threads.c", stack=1536)
    result = run_audited(env, holder, threads, *sleepers(4, 2560), time_slice=1)
    assert_ok(result)
    assert result.group.swap_spells == 1


def test_the_copying_counts_as_the_tasks_own_cycles(env):
    def run(stack: int):
        script = f"{after(4)} frame 2600; {'sleep 1; ' * 20} up; say done"
        return run_audited(env, actor("big", stack, script), *sleepers(4, 1536))

    ample, swapped = run(4096), run(1024)
    cycles = [sum(task.cycles for task in result.tasks) for result in (ample, swapped)]
    assert ample.group.swapped_bytes == 0
    assert cycles[1] - cycles[0] > swapped.group.swapped_bytes / 2 > 0


@pytest.mark.parametrize("place", range(3))
def test_a_frame_that_fits_the_free_bytes_is_placed_wherever_its_task_lies(env, place):
    """Only the highest task has one stretch of addresses that is long enough."""
    tasks = sleepers(2, 2048)
    tasks.insert(place, actor("big", 2048, f"{after(2)} frame 4400; sleep 5; up; say done"))
    result = run_audited(env, *tasks)
    assert_ok(result)
    assert (result.group.peak_spilled_bytes >= 4400) == (place > 0)


@pytest.mark.parametrize("settings", [{"frame": 5400}, {"frame": 4400, "spills": False}], ids=str)
def test_the_heap_adds_no_bytes_and_is_not_there_for_a_search(env, settings):
    script = f"{after(2)} say done; frame {settings['frame']}"
    hold = [actor(f"holder{n}", 2048, f"down 320; say in{n}; sleep 30") for n in range(2)]
    result = run_audited(env, *hold, actor("big", 2048, script), spills="spills" not in settings)
    assert result.task("big").status == "out-of-stack"
    assert result.group.peak_heap_bytes == 0


def test_frames_find_the_free_bytes_of_many_small_stacks(env):
    """The walker's own runs come to lie in every stack, and leave no long stretch between them."""
    walker = actor("walker", 256, f"{after(8)} down 3200; frame 1400; say done")
    result = run_audited(env, walker, *sleepers(8, 1400))
    assert_ok(result)
    assert result.group.swap_spells == 1


def test_small_tasks_take_no_more_than_their_bytes_from_large_ones(env):
    """The large tasks nearly fill their stacks, after a third has made the group swap."""
    burst = actor("burst", 1024, "frame 143000; say go; sleep 20; up; say calm")
    large = [
        actor(name, 128 << 10, f"await calm; frame 125000; say {name}; await {other}; say done")
        for name, other in ("ab", "ba")
    ]
    small = [actor(f"small{n}", 1024, "sleep 60; frame 400; sleep 100") for n in range(28)]
    result = run_audited(env, burst, *large, *small)
    assert_ok(result)
    assert (result.group.swap_spells, result.group.evictions) == (1, 0)


def test_tasks_whose_swap_outlasts_a_time_slice_still_get_on(env):
    tasks = [actor(f"task{n}", 1 << 20, f"frame {1280 << 10}; count") for n in range(2)]
    result = run_tasks(env, *tasks, lender(1 << 20), time_slice=1, timeout=1)
    assert_ok(result)
    assert result.group.swapped_bytes > 2 << 20


def test_a_task_that_lacks_its_guard_still_finishes_its_system_call(env):
    """The creeper takes the sender's guard a little at a time. The receiver keeps its own."""
    tasks = (
        program(role, "sharing/long_write.c", args=(role,), stack=1024, lend=role != "receive")
        for role in ("creep", "send", "receive")
    )
    result = run_audited(env, *tasks)
    assert statuses(result) == {"creep": "out-of-stack", "send": "ok", "receive": "ok"}
    assert result.group.swap_spells == 1


def test_two_programs_may_have_futexes_at_one_address(env):
    waiters = [
        program(name, "sharing/futex.c", args=times, stack=2048)
        for name, times in (("first", (10, 100)), ("second", (15, 30)))
    ]
    result = run_audited(env, *(lender(4096, f"lender{n}") for n in range(3)), *waiters)
    assert_ok(result)
    assert result.task("first").stdout == result.task("second").stdout
