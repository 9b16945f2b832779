"""The rival schemes, on the real toolchain, kernel and QEMU."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import pytest
from click.testing import CliRunner

from testbed.bench import runner
from testbed.bench.experiments import plan
from testbed.bench.rivals.code import Code
from testbed.cli import main
from testbed.host.environment import Environment
from testbed.model.boards import BOARDS
from testbed.model.errors import InputError
from testbed.model.manifest import Task, Workload
from testbed.model.request import RunRequest
from testbed.model.results import RunResult
from testbed.model.schemes import DEFAULT, SCHEMES
from tests.guest.support import assert_ok, c_task, make_request, run_tasks

RIVALS = [name for name, scheme in SCHEMES.items() if scheme.rival]
WITH_A_LIMIT = [name for name in RIVALS if name not in ("capriccio", "canary")]
HERE = Path(__file__).parent
SHAPES = Task("shapes", (HERE / "shapes.c",), stack=64 << 10, folder=HERE)
LEAVES = c_task(
    """
    __attribute__((noipa)) static int small(int n) { volatile int a[4] = {n}; return a[0]; }
    __attribute__((noipa)) static int large(int n) { volatile int a[99]; return a[0] = n; }
    __attribute__((noipa)) static int frameless(int n) { return n + 1; }
    /* Makes the others small beside the task's peak. */
    __attribute__((noipa)) static int huge(void) { volatile int a[2000]; return a[0] = 0; }
    int main(int argc, char **argv)
    {
        volatile int sink;
        for (int i = 0; i < 1000 * argc; i++)
            sink = small(i) + large(i) + frameless(i);
        return argc == 1 ? huge() : sink;
    }
    """,
    "leaves",
    stack=16 << 10,
)
RUNAWAY = c_task(
    """
    __attribute__((noipa)) int dive(int depth)
    {
        volatile int frame[200];
        frame[0] = frame[199] = depth;
        return depth < 0 ? 0 : dive(depth + 1) + frame[0];
    }
    int main(void) { return dive(0); }
    """,
    "runaway",
)
IN_THE_LIBC = c_task(
    """
    #include <stdio.h>
    int main(int argc, char **argv) { return printf("%f", argc / 3.0) < 0; }
    """,
    "printer",
    stack=400,
)
ARRAY = c_task(
    """
    #include <string.h>
    int main(int argc, char **argv)
    {
        char array[argc * 5000];
        return *(volatile char *)memset(array, 0, sizeof array);
    }
    """,
    "array",
)

Runs = Callable[[str], RunResult]


@pytest.fixture(scope="module")
def with_room(env: Environment) -> Runs:
    return cache(lambda scheme: run_tasks(env, SHAPES, LEAVES, scheme=scheme))


@pytest.mark.parametrize("scheme", RIVALS)
def test_a_program_computes_the_same_at_a_cost(with_room: Runs, scheme: str) -> None:
    result, baseline = with_room(scheme), with_room("none")
    assert_ok(baseline)
    assert_ok(result)
    assert result.task("shapes").stdout == baseline.task("shapes").stdout
    assert result.task("shapes").cycles > baseline.task("shapes").cycles


@pytest.mark.parametrize(
    ("scheme", "checked"),
    [("thesis-unrolled", 3), ("thesis", 1), ("thesis-outlined", 1), ("biswas", 0)],
)
def test_which_of_three_leaves_keep_their_checks(
    with_room: Runs, scheme: str, checked: int
) -> None:
    assert with_room(scheme).task("leaves").checks // 1000 == checked


def test_the_thesis_pays_for_both_figures_and_no_more(with_room: Runs) -> None:
    task, baseline = with_room("thesis").task("leaves"), with_room("none").task("leaves")
    # `large` has one register to spare: 15 cycles at its entry, and 8 at its exit.
    assert round((task.cycles - baseline.cycles) / task.checks) == 23


@pytest.mark.parametrize("scheme", WITH_A_LIMIT)
def test_an_overflow_is_stopped(env: Environment, scheme: str) -> None:
    # A hook runs after the prologue, and sees no array. The others touch no foreign byte.
    is_exact = scheme != "instrument"
    tasks = (RUNAWAY, IN_THE_LIBC, ARRAY) if is_exact else (IN_THE_LIBC, RUNAWAY)
    result = run_tasks(env, *tasks, scheme=scheme, audit=is_exact)
    assert [task.status for task in result.tasks] == ["out-of-stack"] * len(tasks)
    assert not result.audit_violations
    assert "dive" in [frame.function for frame in result.task("runaway").backtrace]


def test_capriccio_links_chunks_until_its_heap_is_full(env: Environment) -> None:
    result = run_tasks(env, RUNAWAY, IN_THE_LIBC, ARRAY, scheme="capriccio")
    assert [task.status for task in result.tasks] == ["out-of-stack", "ok", "ok"]
    assert [task.peak_stack_bytes for task in result.tasks] == [16 << 20, 4096, 4096 + 8192]
    assert result.group.peak_heap_bytes == sum(task.peak_stack_bytes for task in result.tasks)


def test_capriccio_reuses_its_chunks(with_room: Runs) -> None:
    needed = with_room("none").task("shapes").peak_stack_bytes
    assert needed < with_room("capriccio").task("shapes").peak_stack_bytes < 6 * needed


def test_the_canary_finds_a_smashed_buffer(env: Environment) -> None:
    smasher = c_task(
        """
        #include <string.h>
        __attribute__((noipa)) void fill(char *to, int bytes) { memset(to, 'x', bytes); }
        int main(void) { char buffer[16]; fill(buffer, 20); return 0; }
        """
    )
    (task,) = run_tasks(env, smasher, scheme="canary").tasks
    assert (task.status, task.stderr) == ("crashed", "a frame's canary was overwritten\n")


@pytest.mark.parametrize(
    ("scheme", "hook"), [("canary", "__stack_chk_fail"), ("instrument", "__cyg_profile_func_enter")]
)
def test_the_libc_gets_the_flag(env: Environment, scheme: str, hook: str) -> None:
    (program,) = runner.build_programs(env, make_request(IN_THE_LIBC, scheme=scheme))
    assert "_fpmaxtostr" in {frame.function.name for frame, _ in Code(program.elf).calls_to(hook)}


THREADS = """
    #include <pthread.h>
    static void *work(void *nothing) { return nothing; }
    int main(void) { pthread_t thread; return pthread_create(&thread, 0, work, 0); }
"""
LABEL_DISTANCES = """
    int main(int argc, char **argv)
    {
        static const int distances[] = {0, &&one - &&zero, &&two - &&zero};
        goto *(&&zero + distances[argc]);
    zero: return 7;
    one: return argv[0][0];
    two: return argv[1][1];
    }
"""


@pytest.mark.parametrize(
    ("task", "settings", "message"),
    [
        (c_task(THREADS), {"scheme": "thesis"}, "cannot run threads"),
        (Task("built", binary=HERE / "built"), {"scheme": "canary"}, "prebuilt file built"),
        (Task("built", (HERE / "part.o",)), {"scheme": "biswas"}, "prebuilt file part.o"),
        (RUNAWAY, {"scheme": "capriccio", "audit": True}, "leave out --audit"),
        (c_task(LABEL_DISTANCES), {"scheme": "thesis"}, "arithmetic on labels"),
    ],
)
def test_what_a_rival_cannot_do_is_refused(
    env: Environment, task: Task, settings: dict[str, object], message: str
) -> None:
    with pytest.raises(InputError, match=message):
        run_tasks(env, task, **settings)


@pytest.mark.parametrize("scheme", RIVALS)
def test_a_board_without_arm_code_refuses_a_rival(scheme: str) -> None:
    workload, board = Workload("one", (RUNAWAY,)), BOARDS["cortex-m3"]
    with pytest.raises(InputError, match=f"{scheme} .* use --board arm7tdmi"):
        RunRequest(workload, SCHEMES[scheme], board)
    with pytest.raises(InputError, match=f"{scheme} .* use --board arm7tdmi"):
        plan.Plan([workload], [DEFAULT, SCHEMES[scheme]], ["overhead"], board)


@pytest.mark.parametrize(("board", "rivals"), [("arm7tdmi", RIVALS), ("cortex-m3", [])])
def test_a_full_bench_has_the_rivals_that_its_board_runs(board: str, rivals: list[str]) -> None:
    workloads = [Workload("one", (RUNAWAY,))]
    full = plan.Plan(workloads, [DEFAULT], ["overhead"], BOARDS[board], rivals=plan.RIVALS)
    measured = [job.scheme.name for job in plan.searches(full) if job.table == "overhead"]
    assert measured == ["mtss", "mtss-unrolled", *rivals]


@pytest.mark.parametrize("command", ["debug", "image --output=out", "shell", "stack"])
def test_other_commands_refuse_a_rival(command: str, tmp_path, monkeypatch) -> None:
    monkeypatch.chdir(tmp_path)
    Path("task.c").write_text("int main(void) { return 0; }")
    options = ["task.c", "--scheme=thesis", "--board=arm7tdmi"]
    result = CliRunner().invoke(main, [*command.split(), *options])
    assert result.exit_code == InputError.exit_code
    assert "does not support thesis" in result.output
