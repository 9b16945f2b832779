"""Static bounds of small programs, against the peaks that the same programs reach."""

import json
from pathlib import Path

import pytest

from testbed.analysis.bounds import EXCEPTION_FRAME, Bound
from testbed.bench.bounds import bound_task
from testbed.host.environment import Environment
from testbed.model.errors import InputError
from testbed.model.manifest import Task, bundled_names
from testbed.model.schemes import scheme_named
from tests.boards import board_under_test
from tests.cli.support import cli
from tests.guest.support import assert_ok, c_task, run_tasks

HEADER = """\
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#define KEEP __attribute__((noipa))
#define USE(bytes) volatile char room[bytes]; room[0] = 0
KEEP int deep(void) { USE(3000); return room[0]; }
KEEP int shallow(void) { USE(40); return room[0]; }
"""
FIRST_LINE = HEADER.count("\n") + 1

WALK = "KEEP int walk(int n) { USE(100); return (n > 1 ? walk(n - 1) : deep()) + room[0]; }\n"
WALK += "int main(void) { return walk(12); }"
DISPATCH = "static int dispatch(int (*volatile *p)(void)) { return (*p)() * 2; }\n"
DISPATCH += "int (*volatile hook)(void) = deep; int main(void) { return dispatch(&hook); }"
ACTION = """void on(int n) { deep(); }
int main(void) { sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on,
    .sa_flags = SA_SIGINFO}, 0); return raise(SIGUSR1); }"""

# Each takes its deepest chain when it runs, and that ends in `deep`.
REACHES_ITS_BOUND: dict[str, tuple[str, dict[str, object]]] = {
    "direct": ("int main(int n, char **v) { return (n ? deep() : shallow()) * 2; }", {}),
    "argument": (
        """KEEP int apply(int a, int b, int c, int d, int (*f)(void)) { return f() * 2; }
        KEEP int big(void) { volatile long long x[90]; x[0] = 0; return apply(0,0,0,0, shallow); }
        int main(void) { return big() + apply(0, 0, 0, 0, deep); }""",
        {},
    ),
    "comparator": (
        """int order(const void *a, const void *b) { return deep(); }
        int main(int n, char **v) { static int x[2];
            switch (n) { case 0: puts("a"); case 1: qsort(x, 2, 4, order); break;
                case 2: shallow(); case 3: rand(); break; case 4: srand(2); case 5: exit(3); }
        }""",
        {},
    ),
    "atexit": ("void last(void) { deep(); } int main(void) { return atexit(last); }", {}),
    "constructor": ("__attribute__((constructor)) void c(void) { deep(); } int main() {}", {}),
    "destructor": ("__attribute__((destructor)) void d(void) { deep(); } int main() {}", {}),
    "recursion": (WALK, {"recursion": (("walk", 12),)}),
    "mutual": (
        """int odd(int); KEEP int even(int n) { USE(64); return odd(n) + room[0]; }
        KEEP int odd(int n) { USE(200); return (n > 1 ? even(n - 1) : deep()) + room[0]; }
        int main(void) { return odd(6); }""",
        {"recursion": (("even", 5),)},
    ),
    "declared": (DISPATCH, {"calls": (("dispatch", ("shallow", "deep")),)}),
}
STAYS_BELOW: dict[str, tuple[str, dict[str, object]]] = {
    "printf": ('int main(int n, char **v) { printf("%f\\n", n / 3.); free(malloc(n)); }', {}),
    "memory stream": (
        """int main(void) { char b[9]; FILE *f = fmemopen(b, 9, "w+"); int n; fputs("7", f);
            rewind(f); return fscanf(f, "%d", &n) != 1 || fclose(f); }""",
        {},
    ),
    "two signals": (
        """void on(int n) { USE(3000); if (n == SIGUSR1) raise(SIGUSR2); room[1] = 0; }
        int main(void) { signal(SIGUSR1, on); signal(SIGUSR2, on); return raise(SIGUSR1); }""",
        {},
    ),
    "sigaction": (ACTION, {"calls": (("sigaction", ("on",)),)}),
}


def task_of(body: str, name: str = "task", **settings: object) -> Task:
    return c_task(HEADER + body, name, stack=32768, **settings)


def bound_of(env: Environment, task: Task, scheme: str = "none") -> Bound:
    return bound_task(env, task, scheme_named(scheme), board_under_test())


def with_exception_frame(peak: int) -> int:
    """The processor aligns its frame to 8 bytes."""
    frame = board_under_test().exception_frame_bytes
    return peak + peak % 8 + frame if frame else peak


@pytest.mark.every_board
@pytest.mark.parametrize(("scheme", "level"), [("none", "-O2"), ("none", "-O0"), ("mtss", "-O2")])
def test_bounds_against_peaks(env: Environment, scheme: str, level: str) -> None:
    tasks = [
        task_of(body, name, cflags=(level,), **settings)
        for name, (body, settings) in (REACHES_ITS_BOUND | STAYS_BELOW).items()
    ]
    result = run_tasks(env, *tasks, scheme=scheme)
    assert_ok(result)
    for task in tasks:
        bound, peak = bound_of(env, task, scheme), result.task(task.name).main_peak_stack_bytes
        used = with_exception_frame(peak)
        assert bound.bound_bytes is not None, bound
        assert used <= bound.bound_bytes, bound
        if task.name in REACHES_ITS_BOUND:
            calls = [link.function for link in bound.chain if link.function != EXCEPTION_FRAME]
            assert (bound.bound_bytes, calls[-1]) == (used, "deep"), bound


@pytest.mark.every_board
@pytest.mark.parametrize(
    ("body", "kind", "function", "line"),
    [
        (WALK, "recursion", "walk", 0),
        (DISPATCH, "pointer", "dispatch", 0),
        ("int main(int n, char **v) { USE(n); }", "alloca", "main", 0),
        (ACTION, "signal", "main", 1),
        (
            "#include <pthread.h>\nint main(void) { pthread_t t; pthread_create(&t, 0, 0, 0); }",
            "threads",
            "main",
            1,
        ),
        (
            "KEEP void swap(int (**p)(void)) { *p = deep; }\n"
            "int main(void) { int (*f)(void) = shallow; swap(&f); return f(); }",
            "pointer",
            "main",
            1,
        ),
    ],
    ids=["recursion", "pointer", "alloca", "signal", "threads", "pointer changed by a callee"],
)
def test_an_obstacle_is_named(
    env: Environment, body: str, kind: str, function: str, line: int
) -> None:
    bound = bound_of(env, task_of(body))
    assert (bound.bound_bytes, bound.chain) == (None, ())
    found = [(each.kind, each.function, each.file, each.line) for each in bound.obstacles]
    assert found == [(kind, function, "task.c", FIRST_LINE + line)]


def test_what_the_libc_keeps_is_not_guessed(env: Environment) -> None:
    unknown = "void (*volatile last)(void); int main(void) { atexit(last); }"
    assert {each.kind for each in bound_of(env, task_of(unknown)).obstacles} == {"pointer"}
    cookie = 'cookie_io_functions_t io; int main(void) { fputs("ab", fopencookie(0, "w", io)); }'
    bound = bound_of(env, task_of(cookie, cflags=("-D_GNU_SOURCE",)))
    assert {each.kind for each in bound.obstacles} == {"pointer"}


def test_a_users_malloc_is_not_the_libcs(env: Environment) -> None:
    body = "KEEP void *malloc(size_t n) { USE(8); if (n) room[1] = !malloc(n - 1); return 0; }\n"
    body += "void *volatile p; int main(void) { p = malloc(9); }"
    assert [each.kind for each in bound_of(env, task_of(body)).obstacles] == ["recursion"]


def test_an_unknown_name_is_refused(env: Environment) -> None:
    with pytest.raises(InputError, match=r"`recursion` names 'wakl'.*did you mean 'walk'"):
        bound_of(env, task_of(WALK, recursion=(("wakl", 3),)))


def test_the_command_reads_the_manifest(tmp_path: Path) -> None:
    (tmp_path / "walk.c").write_text(HEADER + WALK)
    table = '[[task]]\nname = "{}"\nsources = ["walk.c"]\n'
    manifest = table.format("open") + table.format("declared") + "recursion = {walk = 12}\n"
    (tmp_path / "testbed.toml").write_text(manifest)
    done = cli("stack", tmp_path, "--json", "-")
    assert done.returncode == 0, done.stderr
    unbounded, declared = json.loads(done.stdout)["tasks"]
    assert (unbounded["bound_bytes"], unbounded["chain"]) == (None, [])
    assert f"walk (walk.c:{FIRST_LINE})" in unbounded["unbounded_because"]
    assert declared["unbounded_because"] is None
    assert (
        declared["bound_bytes"]
        == with_exception_frame(declared["peak_stack_bytes"])
        > 12 * 100 + 3000
    )
    assert "recursion = {walk = DEPTH}" in done.stderr


def test_no_bundled_program_goes_deeper_than_its_bound() -> None:
    bounded = []
    for name in bundled_names():
        done = cli("stack", name, "--json", "-")
        assert done.returncode == 0, done.stderr
        for task in json.loads(done.stdout)["tasks"]:
            assert task["status"] == "ok"
            if task["bound_bytes"] is not None:
                assert 0 < with_exception_frame(task["peak_stack_bytes"]) <= task["bound_bytes"], (
                    task
                )
                bounded.append(task["name"])
    assert len(bounded) >= 10
