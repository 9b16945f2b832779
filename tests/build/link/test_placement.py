"""A function is checked and bounded in whatever section it lies, or refused by name."""

from dataclasses import replace

import pytest

from testbed.bench.bounds import bound_task
from testbed.build.compile import build_task
from testbed.model.errors import InputError
from testbed.model.manifest import Task
from testbed.model.schemes import BASELINE, DEFAULT
from tests.boards import board_under_test
from tests.build.cc.support import cc, host, output_of, write
from tests.guest.support import assert_ok, c_file, c_task, run_tasks

pytestmark = pytest.mark.every_board

SECTIONS = (".data", ".data.ramfunc", ".rodata", ".rodata.code", ".ramfunc", "fast", ".init")
PLACED = """
    #define F __attribute__((noipa, section("{0}")))
    int total;
    F int large(int x) {{ volatile char bytes[1400]; bytes[0] = bytes[1399] = x; return bytes[0]; }}
    F __attribute__((constructor)) void start(void) {{ volatile int a[99] = {{1}}; total = *a; }}
"""
RECURSIVE = """
    F int walk(int n) { volatile int kept = n; return n ? walk(n - 1) + kept : large(0); }
    int (*volatile pointer)(int) = large;
    int main(void) { return walk(8) + pointer(5) + total != 42; }
"""
WITH_A_VARIABLE = """
    .syntax unified
    .section {0}
    .balign 4
    .global hook
    hook: .word small
    .global foreign
    .type foreign, %function
    foreign: sub sp, sp, #2048
    str r0, [sp]
    add sp, sp, #2048
    bx lr
    .size foreign, . - foreign
"""
USES_THEM = """
    extern int (*volatile hook)(int), foreign(int);
    int small(int x) { return x; }
    int large(int x) { volatile char bytes[4000]; bytes[0] = x; return bytes[0]; }
    int main(void) { hook = large; return foreign(0) + hook(0); }
"""


def with_source(task, text):
    return replace(task, sources=(*task.sources, c_file(text, "code.S")))


def test_functions_borrow_pages_from_any_section(env):
    tasks = [c_task(PLACED.format(name) + RECURSIVE, name, stack=0) for name in SECTIONS]
    for name in (".data", '.ram, "aw"', '.ram, "awx"', '.text.ram, "awx"', '.rom, "a"', ".bare"):
        tasks.append(with_source(c_task(USES_THEM, name, stack=0), WITH_A_VARIABLE.format(name)))
    result = run_tasks(env, *tasks, pool=len(tasks) * 8192, audit=True)
    assert_ok(result)
    assert all(task.peak_pages_borrowed * 128 >= 1400 for task in result.tasks)


@pytest.mark.parametrize("scheme", [BASELINE, DEFAULT], ids=lambda scheme: scheme.name)
def test_the_bound_counts_them(env, scheme):
    for name in (".data", ".rodata"):
        task = c_task(PLACED.format(name) + "int main(void) { return large(0); }")
        assert 1400 < bound_task(env, task, scheme, board_under_test()).bound_bytes < 1500


def test_a_variable_that_moves_with_the_code_is_not_taken_for_a_constant(env):
    task = with_source(c_task(USES_THEM), WITH_A_VARIABLE.format(".data"))
    bound = bound_task(env, task, BASELINE, board_under_test()).bound_bytes
    assert bound is None or bound > 4000


def test_a_member_of_an_archive_is_moved_too(env, tmp_path):
    main = '#include <stdio.h>\nint large(int);\nint main(void) { printf("%d", large(7)); }'
    write(tmp_path, {"main.c": main, "placed.c": PLACED.format(".data")})
    cc(tmp_path, "-c placed.c")
    host(tmp_path, "ar", "rcs", "libplaced.a", "placed.o")
    cc(tmp_path, "main.c -L. -lplaced")
    assert output_of(env, tmp_path / "a.out") == "7"


def test_the_template_of_a_trampoline_stays_data(env):
    source = """
        __attribute__((noipa)) int call(int (*function)(void)) { return function(); }
        int main(int count) { int nested(void) { return count; } return call(nested) - 1; }
    """
    program = build_task(env, c_task(source, cflags=("-O0",)), DEFAULT, board_under_test())
    assert b".ramcode" not in program.elf.read_bytes()


def test_code_that_cannot_be_moved_is_refused_by_name_and_section(env, tmp_path):
    # The linker puts a section where the first of its name goes, which here holds variables.
    variable = 'int speed __attribute__((section("mixed"))) = 1;\n'
    write(tmp_path, {"a.c": variable + "int large(int); int main() { return large(speed); }"})
    write(tmp_path, {"b.c": PLACED.format("mixed")})
    task = Task("task", (tmp_path / "a.c", tmp_path / "b.c"), folder=tmp_path)
    with pytest.raises(InputError, match=r"(large|start) lies in the section mixed"):
        build_task(env, task, DEFAULT, board_under_test())


def test_a_call_of_instructions_that_are_written_as_data_is_refused(env):
    code = ".text\n.balign 4\n.global foreign\n.type foreign, %function\nforeign: .word 0\n"
    task = with_source(c_task("int foreign(void); int main(void) { return !foreign(); }"), code)
    with pytest.raises(InputError, match="main calls an address that holds no instruction"):
        build_task(env, task, DEFAULT, board_under_test())
