import dataclasses

import pytest

from testbed.link import arm
from testbed.link import late
from testbed.link.verify import UnsafeProgramError, verify
from tests.guest.support import assert_ok, c_file, c_task, lender, run_tasks
from tests.link.support import TREE, Linked, with_assembly

CHAIN = """
    #define F __attribute__((noipa))
    F int inner(int x) { volatile char bytes[600]; bytes[x] = 1; return bytes[0]; }
    F int middle(int x) { return inner(x) + 1; }
    F int walk(int x) { volatile char b[200]; b[0] = x; return x ? walk(x - 1) + b[0] : 0; }
    int (*volatile pointer)(int) = inner;
    int main(void) { return middle(0) + walk(3) + pointer(0); }
"""
CALLS_IT = "int foreign(int); int main(void) { return foreign(7) != 7; }"


def skip_check(program, caller, callee):
    (place,) = (address for name, _, address in program.calls(caller) if name == callee)
    program.binary.write(place, arm.branch(place, program.checks[callee].body, link=True))


def test_an_unchecked_deep_path_is_rejected_with_its_chain(env):
    program = Linked(env, CHAIN)
    verify(program.binary)
    skip_check(program, "middle", "inner")
    with pytest.raises(UnsafeProgramError) as error:
        verify(program.binary)
    assert [line.split() for line in str(error.value).splitlines()[-2:]] == [
        ["8", "bytes", "middle"],
        ["600", "bytes", "inner"],
    ]


def test_an_unchecked_recursion_is_rejected(env):
    program = Linked(env, CHAIN)
    skip_check(program, "walk", "walk")
    with pytest.raises(UnsafeProgramError, match=r"(?s)recursion passes no check.*walk.*walk"):
        verify(program.binary)


def test_a_pointer_to_an_unchecked_entry_is_rejected(env):
    program = Linked(env, CHAIN)
    program.binary.write(program.binary.symbols["pointer"], program.checks["inner"].body)
    with pytest.raises(UnsafeProgramError, match=r"inner can use 600 bytes.*pointer"):
        verify(program.binary)


@pytest.mark.parametrize("offset", [8, 12], ids=["need word", "comparison"])
def test_a_check_that_asks_for_too_little_is_rejected(env, offset):
    program = Linked(env, CHAIN)
    place = program.checks["inner"].slow_path + offset
    program.binary.write(place, program.binary.read(place) - 8)
    with pytest.raises(UnsafeProgramError, match="inner can use 600 bytes"):
        verify(program.binary)


@pytest.mark.parametrize(
    ("offset", "problem"),
    [(0, "count can use 32 bytes"), (12, "does not take that down")],
    ids=["second comparison", "frame left standing"],
)
def test_a_late_check_that_is_wrong_is_rejected(env, offset, problem):
    program = Linked(env, TREE)
    (branch,) = program.frame("count").late_checks
    place = late.slow_path_of(program.binary, branch) + late.RETREAT + offset
    program.binary.write(place, program.binary.read(place) + 4)
    with pytest.raises(UnsafeProgramError, match=problem):
        verify(program.binary)


@pytest.mark.parametrize(
    ("code", "problem"),
    [
        ("sub sp, sp, r0\nadd sp, sp, r0\nbx lr", "moves sp"),
        ("mov r10, r0\nbx lr", "changes r10"),
        ("push {r10, lr}\nmov r10, r0\nbl getpid\npop {r10, lr}\nbx lr", "changes r10"),
        ("1: push {r0}\nsubs r0, r0, #1\nbne 1b\nbx lr", "depends on the path"),
        ("push {r0}\nbx lr", "depends on the path"),
    ],
)
def test_assembly_that_cannot_be_covered_is_refused_by_name(env, code, problem):
    with pytest.raises(UnsafeProgramError, match=f"foreign .*{problem}"):
        Linked(env, with_assembly(CALLS_IT, "foreign", code))


def test_thumb_code_is_refused_by_name(env):
    task = c_task(CALLS_IT)
    code = c_file(".thumb\n.global foreign\n.thumb_func\nforeign: bx lr\n", "thumb.S")
    with pytest.raises(Exception, match="foreign is Thumb code") as error:
        Linked(env, dataclasses.replace(task, sources=(*task.sources, code)))
    assert error.value.exit_code == 2


@pytest.mark.parametrize("size", [16, 2048])
def test_assembly_without_checks_is_covered(env, size):
    code = f"sub sp, sp, #{size}\nstr r0, [sp]\nldr r0, [sp]\nadd sp, sp, #{size}\nbx lr"
    task = with_assembly(CALLS_IT, "foreign", code, stack=0)
    assert ("foreign" in Linked(env, task).checks) == (size > 128)
    assert_ok(run_tasks(env, task, lender(), audit=True))


def test_static_functions_of_like_named_files_each_get_a_check(env):
    unit = """
        static int local(void) {{ volatile char bytes[{0}]; bytes[0] = 1; return bytes[0]; }}
        extern int total;
        int (*volatile const pointer{0})(void) __attribute__((weak)) = local;
        __attribute__((constructor)) static void start(void) {{ total += pointer{0}(); }}
    """
    task = c_task("int total; int main(void) { return total != 2; }", stack=0)
    units = tuple(c_file(unit.format(size), "unit.c") for size in (304, 704))
    task = dataclasses.replace(task, sources=task.sources + units)
    assert_ok(run_tasks(env, task, lender(), audit=True))
