"""The libc as we configure and patch it, in both of its builds."""

import re
import subprocess
from pathlib import Path

import pytest
from elftools.elf.elffile import ELFFile

from testbed.build.compile import build_task
from testbed.build.toolchain import find_toolchain
from testbed.model.manifest import Task
from testbed.model.schemes import scheme_named
from tests.boards import board_under_test
from tests.guest.support import assert_ok, c_file, c_task, run_tasks

FOLDER = Path(__file__).parent / "libc"
DOCS = Path(__file__).parents[2] / "docs" / "libc.md"
# Without checks each stack must be large enough. With them, most frames are on borrowed pages.
SETTINGS = [("none", 16384), ("mtss", 1024)]


def program(name: str, **settings) -> Task:
    return Task(name, sources=(FOLDER / f"{name}.c",), folder=FOLDER, **settings)


@pytest.mark.parametrize(("scheme", "stack"), SETTINGS)
def test_start_up_heap_and_arithmetic(env, scheme, stack):
    task = program("basics", stack=stack, args=("a b",))
    result = run_tasks(env, task, scheme=scheme, pool=32768, audit=True)
    assert_ok(result)
    assert result.tasks[0].stdout == "constructor 1.414214 0.6931 24 atexit destructor\n"


@pytest.mark.every_board
@pytest.mark.parametrize(("scheme", "stack"), SETTINGS)
def test_threads_work_on_stacks_from_the_group(env, scheme, stack):
    task = program("threads", stack=stack, cflags=(f"-DTHREAD_STACK={stack}", "-pthread"))
    result = run_tasks(env, task, scheme=scheme, pool=65536, audit=True)
    assert_ok(result)
    assert result.tasks[0].stdout == "threads\n"
    assert (result.tasks[0].overflows > 0) == (scheme == "mtss")


@pytest.mark.parametrize("scheme", ["none", "mtss"])
def test_a_program_without_threads_links_none_of_them(env, scheme):
    source = """
        #include <signal.h>
        #include <stdio.h>
        #include <stdlib.h>
        #include <unistd.h>
        int main(int argc, char **argv) {
            signal(SIGINT, SIG_IGN);
            sleep(printf("%p", malloc(argc)));
            abort();
        }
    """
    task = c_task(source, libs=("pthread", "m"))
    built = build_task(env, task, scheme_named(scheme), board_under_test())
    with built.elf.open("rb") as stream:
        symbols = ELFFile(stream).get_section_by_name(".symtab")
        assert symbols.get_symbol_by_name("malloc")
        assert not symbols.get_symbol_by_name("__pthread_initial_thread")


def test_tasks_share_system_v_memory(env):
    source = """
        #include <stdio.h>
        #include <sys/shm.h>
        #include <unistd.h>
        int main(int argc, char **argv)
        {
            int id = shmget(42, 4096, IPC_CREAT | 0600);
            volatile int *shared = id < 0 ? (void *)-1 : shmat(id, 0, 0);
            if (shared == (void *)-1)
                return perror("shared memory"), 1;
            shared[argc - 1] = argc;
            while (!shared[2 - argc])
                usleep(1000);
            printf("%d", shared[2 - argc]);
            return shmdt((void *)shared);
        }
    """
    tasks = c_task(source, "one", stack=0), c_task(source, "two", stack=0, args=("second",))
    result = run_tasks(env, *tasks, pool=8192, audit=True, timeout=1)
    assert_ok(result)
    assert [task.stdout for task in result.tasks] == ["2", "1"]


@pytest.mark.every_board
@pytest.mark.parametrize(("scheme", "stack"), SETTINGS)
def test_results_that_the_standards_fix(env, scheme, stack):
    task = program("results", stack=stack, cflags=("-fno-builtin",))
    assert_ok(run_tasks(env, task, scheme=scheme, pool=32768, audit=True))


@pytest.mark.every_board
@pytest.mark.parametrize(("scheme", "stack"), [*SETTINGS, ("mtss", 0)])
def test_spawn_does_its_file_actions_and_attributes(env, scheme, stack):
    result = run_tasks(env, program("spawn", stack=stack), scheme=scheme, pool=65536, audit=True)
    assert_ok(result)
    assert result.tasks[0].stdout.splitlines() == [
        "text open=01 blocked=10 ignored=11 leader=0",
        "text open=01 blocked=01 ignored=01 leader=1",
    ]


def test_each_header_declares_what_posix_asks_of_it(env):
    names = {
        "stdio": "ssize_t off_t va_list getline",
        "signal": "uid_t stack_t SA_RESTART",
        "sys/types": "id_t clock_t blksize_t",
        "sched": "pid_t time_t",
        "termios": "pid_t tcgetsid",
        "glob": "size_t",
        "stdlib": "mkstemp getsubopt",
        "string": "strdup",
        "unistd": "truncate",
        "sys/stat": "fchmod S_ISSOCK(0)",
        "wchar": "wcsdup wcsnlen wcscasecmp mbsnrtowcs",
        "fcntl": "SEEK_SET F_DUPFD_CLOEXEC",
        "poll": "POLLRDNORM",
    }
    sources = [c_file("int main(void) { return 0; }")]
    for header, declared in names.items():
        uses = "".join(f'_Static_assert(sizeof({name}), "");\n' for name in declared.split())
        sources.append(c_file(f"#include <{header}.h>\n{uses}"))
    task = Task("headers", tuple(sources), cflags=("-std=c11", "-D_POSIX_C_SOURCE=200809L"))
    assert build_task(env, task, scheme_named("none"), board_under_test()).elf.exists()


def documented_calls(outcome: str) -> set[str]:
    (row,) = re.findall(rf"^\| {outcome} \|(.*)", DOCS.read_text(), re.MULTILINE)
    return set(re.findall(r"`(\w+)`", row))


@pytest.mark.every_board
def test_the_docs_say_which_calls_the_kernel_has(env):
    result = run_tasks(env, program("calls", stack=4096))
    assert_ok(result)
    assert set(result.tasks[0].stdout.splitlines()) == {
        *(f"{name} works" for name in documented_calls("Work")),
        *(f"{name} ENOSYS" for name in documented_calls("Fail with `ENOSYS`")),
    }


def test_the_docs_say_which_calls_do_not_link(env):
    libraries = find_toolchain(env, scheme_named("none"), board_under_test()).libraries
    listing = subprocess.check_output(["nm", "--defined-only", "--quiet", *libraries], text=True)
    defined = set(listing.split())
    assert documented_calls("Work") <= defined
    assert documented_calls("Do not link")
    assert not documented_calls("Do not link") & defined
