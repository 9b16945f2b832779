"""Flags that change stack code give a task that runs right, or a message that names them."""

import re
from dataclasses import replace

import pytest

from testbed.build.compile import build_task
from testbed.model.errors import InputError
from testbed.model.manifest import Task
from testbed.model.schemes import DEFAULT
from tests.boards import board_under_test
from tests.build.cc.support import HALF, MAIN, cc, host, write
from tests.cli.support import cli
from tests.guest.support import assert_ok, c_task, run_tasks

FRAMES = r"""
    #include <unistd.h>
    #define F __attribute__((noipa))
    F int large(int x) { volatile char bytes[5000]; bytes[0] = x; return bytes[0]; }
    F int sized(int n) { volatile char bytes[n]; bytes[0] = 1; return bytes[0] + large(n); }
    F int walk(int n) { return n ? walk(n - 1) * 2 - walk(0) : sized(9); }
    static void leave(int *value) { write(1, *value == 10 ? "right" : "wrong", 5); }
    int main(void) { int value __attribute__((cleanup(leave))) = 0; value = walk(4); return 0; }
"""
WORKING = """
    -fstack-check -fstack-clash-protection -mapcs-frame -fexceptions -fcall-used-fp -mlong-calls
    -fstack-protector-all -fno-omit-frame-pointer -mpoke-function-name -fzero-call-used-regs=all
    -fpatchable-function-entry=4,2 -ftrivial-auto-var-init=pattern -march=armv7-a -gsplit-dwarf
"""


@pytest.mark.every_board
def test_tasks_run_right_on_borrowed_pages(env):
    tasks = [c_task(FRAMES, flag, cflags=(flag,), stack=0) for flag in WORKING.split()]
    result = run_tasks(env, *tasks, pool=len(tasks) * 8192, audit=True)
    assert_ok(result)
    assert {task.stdout for task in result.tasks} == {"right"}


@pytest.mark.parametrize(
    ("flag", "source"),
    [
        ("--coverage", ""),
        ("-pg", ""),
        ("-finstrument-functions", ""),
        ("-fsanitize=undefined", "int next(int x) { return x + 1; } void *volatile kept = next;"),
        ("_Thread_local", "_Thread_local void *kept;"),
    ],
)
def test_a_missing_library_is_traced_to_what_asked_for_it(env, flag, source):
    source += f"int main(void) {{ return {'!kept' if source else 0}; }}"
    task = c_task(source, cflags=(flag,) if flag.startswith("-") else ())
    with pytest.raises(InputError, match=f"is needed by .*{flag}") as error:
        build_task(env, task, DEFAULT, board_under_test())
    assert "`sources`" not in str(error.value)


def test_stack_scrubbing_is_refused_where_frames_may_be_apart(env, tmp_path):
    source = """
        __attribute__((noinline, strub)) int secret(int x) { volatile int key = x; return key; }
        int main(void) { return secret(0); }
    """
    for task in (c_task(source), c_task(FRAMES, cflags=("-fstrub=all",))):
        with pytest.raises(InputError, match="remove -fstrub or the attribute `strub`"):
            build_task(env, task, DEFAULT, board_under_test())
    write(tmp_path, {"main.c": source})
    assert "attribute `strub`" in cli("cc", "-O2", "-c", "main.c", cwd=tmp_path).stderr
    assert not (tmp_path / "main.o").exists()


def test_each_ignored_flag_is_named_by_cc_and_by_every_run(tmp_path):
    flags = ["-mcpu=cortex-m4", "-mfloat-abi=hard", "-Wp,-fstack-check", "-Wl,-z,stack-size=64"]
    manifest = '[[task]]\nname = "t"\nsources = "*.c"\ncflags = "@flags"\n'
    write(tmp_path, {"main.c": MAIN, "half.c": HALF, "testbed.toml": manifest})
    write(tmp_path, {"flags": " ".join(flags)})
    runs = [cli("run", ".", cwd=tmp_path) for _ in ("built", "from the cache")]
    for done in (cc(tmp_path, "@flags main.c half.c"), *runs):
        assert done.returncode == 0
        assert re.findall(r"(\S+) is ignored", done.stderr) == flags


def test_the_linkers_flags_reach_it_from_cflags_and_libs(env, tmp_path):
    wrapper = "int __real_half(int); int __wrap_half(int x) { return __real_half(x) + 1; }"
    write(tmp_path, {"main.c": MAIN + wrapper, "half.c": HALF, "flags": "-L . -Wl,--wrap=half"})
    cc(tmp_path, "-c half.c")
    host(tmp_path, "ar", "rcsT", "libhalf.a", "half.o")
    task = Task("a", (tmp_path / "main.c",), cflags=("@flags",), libs=("half",), folder=tmp_path)
    tasks = (
        task,
        replace(task, name="b", cflags=("-Xlinker", "--wrap=half", "-L.", "-lhalf"), libs=()),
        replace(task, name="c", cflags=(), libs=("@flags", "-pthread", "half")),
    )
    assert [each.stdout for each in run_tasks(env, *tasks).tasks] == ["43"] * 3

    # The thin archive stays as it was, and its member changes.
    write(tmp_path, {"half.c": HALF.replace("2", "4")})
    cc(tmp_path, "-c half.c")
    assert run_tasks(env, task).tasks[0].stdout == "22"
    with pytest.raises(InputError, match="-fstack-protector is neither"):
        build_task(env, replace(task, libs=("-fstack-protector",)), DEFAULT, board_under_test())
