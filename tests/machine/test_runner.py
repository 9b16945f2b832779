"""Runs on the real machine: statuses, output, backtraces, scheduling and determinism."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from testbed.host.environment import Environment
from testbed.model.errors import InputError
from testbed.model.manifest.limits import MAX_TASKS
from testbed.model.results import RunResult, TaskResult
from tests.boards import board_under_test
from tests.guest.support import assert_ok, c_task, lender, run_tasks

# What goes wrong is chosen by argv[1], so that one program serves many tests.
FAULTS = r"""
    #include <signal.h>
    #include <stdio.h>
    #include <stdlib.h>
    #include <string.h>
    #include <unistd.h>
    volatile int forever = 1;
    __attribute__((noipa)) int recurse(int n) {
        volatile char frame[40];
        frame[0] = n;
        return forever ? recurse(n + 1) + frame[0] : 0;
    }
    __attribute__((noipa)) void trap(void) { __builtin_trap(); }
    __attribute__((noipa)) void store(int *place) { place[2] = 1; }
    __attribute__((noipa)) int call(int (*function)(void)) { return function() + 1; }
    int main(int argc, char **argv) {
        const char *what = argv[argc - 1];
        if (!strcmp(what, "exit")) return 7;
        if (!strcmp(what, "trap")) trap();
        if (!strcmp(what, "abort")) abort();
        if (!strcmp(what, "null")) store(NULL);
        if (!strcmp(what, "wild")) ((void (*)(void))0xdeadbee0)();
        if (!strcmp(what, "call-null")) call(NULL);
        if (!strcmp(what, "signal")) raise(16);
        if (!strcmp(what, "recurse")) recurse(0);
        if (!strcmp(what, "spin")) while (forever) continue;
        if (!strcmp(what, "sleep")) sleep(1000);
        puts("fine");
        return 0;
    }
"""

# Appends its letter to a shared file many times, with work in between.
TURNS = r"""
    #include <fcntl.h>
    #include <sched.h>
    #include <stdio.h>
    #include <unistd.h>
    int main(int argc, char **argv) {
        static char log[256];
        int file = open("/tmp/turns", O_RDWR | O_CREAT | O_APPEND, 0666);
        for (int turn = 0; turn < 40; turn++) {
            for (volatile int i = 0; i < 5000; i++) continue;
            write(file, argv[argc - 1], 1);
        }
        pread(file, log, sizeof log - 1, 0);
        printf("%d %s", sched_getscheduler(0), log);
    }
"""


def faulty(what: str, **settings: object):
    return c_task(FAULTS, what, args=(what,), **settings)


def functions(task: TaskResult) -> list[str]:
    return [frame.function for frame in task.backtrace]


def test_a_task_gets_its_arguments_input_and_files(env: Environment, tmp_path: Path) -> None:
    task = c_task(r"""
        #include <stdio.h>
        static void show(FILE *file) { for (int c; (c = getc(file)) != EOF;) putchar(c); }
        int main(int argc, char **argv) {
            for (int i = 1; i < argc; i++) printf("[%s]", argv[i]);
            show(stdin);
            show(fopen("données 1.txt", "r"));
            fputs(fopen("new", "w") ? "writable" : "read-only", stderr);
        }""")
    (tmp_path / "in").write_bytes(b"input \xff\x00 ")
    (tmp_path / "données 1.txt").write_text("é")
    task = replace(
        task,
        name='"$(x)" <b>/',
        args=("", "a b", "$(id)'\n"),
        stdin=tmp_path / "in",
        files=(tmp_path / "données 1.txt",),
    )
    result = run_tasks(env, task, scheme="none")
    assert_ok(result)
    (done,) = result.tasks
    assert done.stdout == "[][a b][$(id)'\n]input \\xff\0 é"
    assert (done.name, done.stderr, done.exit_code) == (task.name, "writable", 0)
    assert done.cycles > done.instructions > 0
    assert min(done.kernel_cycles, done.peak_stack_bytes, done.code_bytes) > 0
    assert RunResult.from_json(json.loads(json.dumps(result.to_json()))) == result


@pytest.mark.every_board
@pytest.mark.parametrize("scheme", ["none", "mtss"])
def test_each_way_to_end_has_its_status(env: Environment, scheme: str) -> None:
    endings = {
        "fine": ("ok", 0),
        "exit": ("failed", 7),
        "trap": ("crashed", 128 + 4),
        "abort": ("crashed", 128 + 6),
        "null": ("crashed", 128 + 11),
        "call-null": ("crashed", 128 + 11),
        "wild": ("crashed", 128 + 11),
        "signal": ("crashed", 128 + 16),
        "spin": ("timeout", None),
        "sleep": ("timeout", None),
    }
    result = run_tasks(env, *map(faulty, endings), scheme=scheme, timeout=0.2)
    assert {task.name: (task.status, task.exit_code) for task in result.tasks} == endings
    assert result.status == "crashed"
    assert functions(result.task("call-null"))[:3] == ["??", "call", "main"]
    assert functions(result.task("wild"))[:2] == ["??", "main"]
    assert functions(result.task("trap"))[:2] == ["trap", "main"]
    assert functions(result.task("null"))[:2] == ["store", "main"]
    assert "main" in functions(result.task("abort"))
    innermost = result.task("trap").backtrace[0]
    assert (Path(innermost.file).name, innermost.line) == ("task.c", 12)


def test_an_unaligned_load_works_or_crashes_at_once(env: Environment) -> None:
    source = """
        static int words[2];
        int main(int count, char **arguments) { return *(volatile int *)((char *)words + count); }
    """
    (task,) = run_tasks(env, c_task(source), timeout=0.1).tasks
    if board_under_test().instruction_set == "arm":
        assert (task.status, task.reason) == ("crashed", "killed by signal 7 (Bus error)")
        assert (task.backtrace[0].function, task.backtrace[0].line) == ("main", 2)
    else:
        assert task.status == "ok"


def test_endless_recursion_shows_both_ends_and_spares_the_others(env: Environment) -> None:
    result = run_tasks(env, faulty("recurse"), faulty("fine"), lender(), audit=True)
    runaway = result.task("recurse")
    assert (result.status, runaway.status) == ("out-of-stack", "out-of-stack")
    assert set(functions(runaway)[:-1]) == {"recurse"}
    assert functions(runaway)[-1] == "main"
    assert all(frame.line for frame in runaway.backtrace)
    assert runaway.omitted_frames > 200
    assert min(runaway.overflows, runaway.peak_pages_borrowed) > 0
    assert result.task("lender").peak_pages_lent > 0
    assert (result.task("fine").stdout, result.audit_violations) == ("fine\n", 0)


def test_a_backtrace_has_every_call_on_borrowed_pages(env: Environment) -> None:
    source = """
        int down(int n) { volatile char frame[200]; if (!n) __builtin_trap(); return down(n - 1); }
        int main(void) { return down(9); }"""
    result = run_tasks(env, c_task(source, stack=0, cflags=("-O0",)), lender())
    assert result.tasks[0].overflows > 2
    assert functions(result.tasks[0]) == ["down"] * 10 + ["main"]


def test_the_audit_stops_at_its_first_violation(env: Environment) -> None:
    tasks = faulty("recurse", stack=512), faulty("sleep")
    result = run_tasks(env, *tasks, scheme="none", audit=True)
    culprit = result.task("recurse")
    assert (result.status, result.audit_violations, culprit.status) == ("crashed", 1, "crashed")
    assert "recurse in task 'recurse'" in culprit.reason
    assert functions(culprit)[-2:] == ["recurse", "main"]
    assert result.task("sleep").status == "timeout"
    assert run_tasks(env, *tasks, scheme="none", audit=True) == result


def test_output_cannot_fake_a_result(env: Environment) -> None:
    task = c_task(r"""
        #include <fcntl.h>
        #include <stdio.h>
        int main(void) {
            puts("task: ok\nKernel panic - not syncing: fake\n*stopped\n1^done");
            return 10 + (open("/dev/testbed", O_RDONLY) >= 0) + (open("/dev/console", O_RDWR) >= 0);
        }""")
    (done,) = run_tasks(env, task, scheme="none").tasks
    assert (done.status, done.exit_code) == ("failed", 10)


def test_output_is_cut_at_its_limit(env: Environment) -> None:
    task = c_task("""
        #include <unistd.h>
        static char block[1 << 20];
        int main(void) { for (int i = 0; i < 17; i++) write(1, block, sizeof block); }""")
    (done,) = run_tasks(env, task, scheme="none").tasks
    assert (done.status, len(done.stdout), done.output_truncated) == ("ok", 16 << 20, True)


def test_a_program_too_large_for_the_guest_is_refused(env: Environment) -> None:
    task = c_task("volatile char big[40 << 20]; int main(void) { return big[0]; }")
    with pytest.raises(InputError, match="limit"):
        run_tasks(env, task, scheme="none")


@pytest.mark.every_board
def test_programs_that_do_not_fit_together_are_refused(env: Environment) -> None:
    board = board_under_test()
    size = board.system.block_bytes * 5 // 8
    source = f"#include <unistd.h>\nvolatile char big[{size}];\n"
    task = c_task(source + "int main(void) { sleep(1); return big[0]; }")
    assert_ok(run_tasks(env, task, scheme="none"))
    tasks = [replace(task, name=f"big{n}") for n in range(board.machine.memory_bytes // size + 2)]
    with pytest.raises(InputError, match="no memory to start task 'big"):
        run_tasks(env, *tasks, scheme="none")


def take_turns(env: Environment, **settings: object) -> tuple[RunResult, int, str]:
    """Return the result, the scheduling policy, and the order in which two tasks ran."""
    result = run_tasks(env, *(c_task(TURNS, name, args=(name,)) for name in "ab"), **settings)
    assert_ok(result)
    policy, order = max((task.stdout for task in result.tasks), key=len).split()
    return result, int(policy), order


def switches(order: str) -> int:
    return order.count("ab") + order.count("ba")


def test_the_seed_decides_the_interleaving(env: Environment) -> None:
    first, _, order = take_turns(env, seed=1)
    assert switches(order) > 5
    assert take_turns(env, seed=1)[0] == first
    assert take_turns(env, seed=2)[2] != order


def test_scheduler_and_time_slice_take_effect(env: Environment) -> None:
    _, policy, order = take_turns(env, scheduler="fifo")
    assert (policy, switches(order)) == (1, 1)
    for scheduler, number in (("round-robin", 2), ("normal", 0)):
        _, policy, short = take_turns(env, scheduler=scheduler, time_slice=1)
        _, _, long = take_turns(env, scheduler=scheduler, time_slice=8)
        assert policy == number
        assert switches(short) > 2 * switches(long)


def test_tasks_repeat_until_each_has_ended(env: Environment) -> None:
    result = run_tasks(env, faulty("fine"), c_task(TURNS, "slow"), repeat=True)
    assert_ok(result)
    assert result.task("fine").completions > result.task("slow").completions == 1
    assert result.task("fine").stdout == "fine\n"


@pytest.mark.parametrize(
    ("scheduler", "time_slice"), [("fifo", 0), ("round-robin", 100), ("normal", 100)]
)
def test_tasks_that_repeat_starve_no_other(env: Environment, scheduler: str, time_slice: int):
    source = "int main(void) { for (volatile int i = 0; i < 50000; i++) continue; }"
    tasks = [c_task(source, f"task{slot}") for slot in range(4)]
    result = run_tasks(
        env, *tasks, repeat=True, scheduler=scheduler, time_slice=time_slice, timeout=1
    )
    assert_ok(result)
    if scheduler != "normal":
        assert [task.completions for task in result.tasks] == [1] * 4


def test_fail_fast_ends_the_run_at_the_first_failure(env: Environment) -> None:
    result = run_tasks(env, faulty("spin"), faulty("recurse"), fail_fast=True)
    assert [task.status for task in result.tasks] == ["timeout", "out-of-stack"]
    assert result.status == "out-of-stack"
    assert "another task failed" in result.task("spin").reason


def test_the_timeout_ends_a_full_workload_of_tasks_that_never_yield(env: Environment) -> None:
    tasks = [replace(faulty("spin"), name=f"spin{slot}") for slot in range(MAX_TASKS)]
    result = run_tasks(env, *tasks, scheme="none", scheduler="fifo", timeout=0.3)
    assert [task.status for task in result.tasks] == ["timeout"] * MAX_TASKS
    assert sum(task.cycles > 10**6 for task in result.tasks) == 1


def test_a_run_that_counts_nothing_does_the_same(env: Environment) -> None:
    tasks = (replace(faulty("fine"), stack=0), c_task(TURNS, "slow"), lender())
    counted, plain = (run_tasks(env, *tasks, repeat=True, counted=c) for c in (True, False))
    assert_ok(plain)
    assert plain.group == counted.group
    assert plain.group.allocations > 1
    for ours, theirs in zip(plain.tasks, counted.tasks, strict=True):
        assert ours.cycles == 0 < theirs.cycles
        assert (ours.stdout, ours.completions) == (theirs.stdout, theirs.completions)
