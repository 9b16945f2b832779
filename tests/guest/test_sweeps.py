"""Each C construct, audited, with the end of the stack at every point of it."""

import re

import pytest

from testbed.model.manifest import Task
from testbed.model.results import RunResult
from tests.guest.programs import FOLDER, program, run_audited
from tests.guest.support import assert_ok, lender

LANGUAGE = ("calls.c", "registers.c", "locals.c", "jumps.c")
SYSTEM = ("library.c", "signals.c")
SOURCES = [f"sweep/{name}" for name in ("sweep.c", "assembly.S", *LANGUAGE, *SYSTEM)]
STACK = 3072
PAGE = 128
# These cases never fit, as they outgrow their signal stack. So much of them is on the task's.
SPANS = {"sigaltstack": (0, 768), "sigaltstack_in_frame": (2048, 2048 + 768)}


def cases_in(*files: str) -> list[str]:
    texts = [(FOLDER / "sweep" / file).read_text() for file in files]
    return [name for text in texts for name in re.findall(r"^CASE\((\w+)\)", text, re.MULTILINE)]


CASES = {
    **dict.fromkeys(["-O0", "-O2", "-Os"], cases_in(*LANGUAGE, *SYSTEM)),
    **dict.fromkeys(["-O1", "-O3"], cases_in(*LANGUAGE)),
}


def across_own_stack(level: str, case: str) -> Task:
    """It does not lend, so the end of its stack stays where it is."""
    burnt = (STACK - room for room in SPANS.get(case, (0, STACK)))
    return program(case, *SOURCES, args=(case, *burnt), level=level, stack=STACK, lend=False)


def with_no_stack(level: str, page: int) -> list[Task]:
    return [
        program(case, *SOURCES, args=(case, page - 8, 0), level=level, stack=0)
        for case in CASES[level]
    ]


def assert_all_overflowed(result: RunResult) -> None:
    assert_ok(result)
    counts = {task.name: int(task.stdout) for task in result.tasks}
    assert all(counts.values()), counts
    print(f"{sum(counts.values())} runs of {len(counts)} cases overflowed")


def assert_ran_on_borrowed_pages(result: RunResult) -> None:
    """A small case may always fit the rest of the driver's last run, but most do not."""
    assert_ok(result)
    tasks = [task for task in result.tasks if task.stack_bytes == 0]
    assert all(task.overflows for task in tasks)
    assert sum(int(task.stdout) > 0 for task in tasks) > len(tasks) * 3 / 4


@pytest.mark.every_board
@pytest.mark.parametrize("level", CASES)
def test_the_stack_may_end_at_any_point_of_every_case(env, level):
    tasks = (across_own_stack(level, case) for case in CASES[level])
    assert_all_overflowed(run_audited(env, *tasks, pool=1 << 18))


@pytest.mark.every_board
@pytest.mark.parametrize("level", CASES)
def test_every_case_runs_with_no_stack_of_its_own(env, level):
    tasks = with_no_stack(level, PAGE)
    assert_ran_on_borrowed_pages(run_audited(env, *tasks, lender(1 << 18), page_size=PAGE))


@pytest.mark.parametrize(
    "settings",
    [
        {"page_size": 32, "pool": 1 << 18},
        {"page_size": 32, "pool": 1 << 18, "scheme": "mtss-unrolled"},
        {"page_size": 64, "pool": 1 << 18, "worst_case": True},
        {"page_size": 32, "heap_fallback": True},
    ],
    ids=["small pages", "unrolled", "worst case", "heap"],
)
def test_every_case_runs_on_other_kinds_of_pages(env, settings):
    tasks = with_no_stack("-O2", settings["page_size"])
    assert_ran_on_borrowed_pages(run_audited(env, *tasks, **settings))


@pytest.mark.parametrize("level", ["-O0", "-O2", "-Os"])
def test_threads_and_children_start_and_end_at_any_depth(env, level):
    tasks = [
        program(
            f"{case} {stack}", "sweep/lifetimes.c", args=(case, burnt), level=level, stack=stack
        )
        for case, stack, burnt in [("threads", 0, 1024), ("exec", 640, 640), ("exec", 0, 32)]
    ]
    assert_all_overflowed(run_audited(env, *tasks, pool=1 << 16))
