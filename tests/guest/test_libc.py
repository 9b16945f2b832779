"""The libc as we configure and patch it, in both of its builds."""

from pathlib import Path

import pytest
from elftools.elf.elffile import ELFFile

from testbed.compile import build_task
from testbed.manifest import Task
from testbed.schemes import scheme_named
from tests.boards import board_under_test
from tests.guest.support import assert_ok, c_task, run_tasks

FOLDER = Path(__file__).parent / "libc"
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
