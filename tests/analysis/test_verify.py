import dataclasses

import pytest

from testbed.analysis import entry, late
from testbed.analysis.verify import UnsafeProgramError, verify
from tests.boards import board_under_test
from tests.build.link.support import TREE, Linked, with_assembly
from tests.guest.support import assert_ok, c_file, c_task, lender, run_tasks

CHAIN = """
    #define F __attribute__((noipa))
    F int inner(int x) { volatile char bytes[600]; bytes[x] = 1; return bytes[0]; }
    F int middle(int x) { return inner(x) + 1; }
    F int walk(int x) { volatile char b[200]; b[0] = x; return x ? walk(x - 1) + b[0] : 0; }
    int (*volatile pointer)(int) = inner;
    int main(void) { return middle(0) + walk(3) + pointer(0); }
"""
GUARD = 128
CALLS_IT = "int foreign(int); int main(void) { return foreign(7) != 7; }"


def skip_check(program, caller, callee):
    (place,) = (address for name, _, address in program.calls(caller) if name == callee)
    binary = program.binary
    binary.put(place, binary.isa.branch(place, program.checks[callee].body, link=True))


@pytest.mark.every_board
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


@pytest.mark.every_board
def test_a_pointer_to_an_unchecked_entry_is_rejected(env):
    program = Linked(env, CHAIN)
    binary = program.binary
    binary.write(binary.symbols["pointer"], program.checks["inner"].body | binary.isa.CODE_BIT)
    with pytest.raises(UnsafeProgramError, match=r"inner can use 600 bytes.*pointer"):
        verify(program.binary)


@pytest.mark.every_board
@pytest.mark.parametrize("part", ["need word", "comparison"])
def test_a_check_that_asks_for_too_little_is_rejected(env, part):
    program = Linked(env, CHAIN)
    binary, check = program.binary, program.checks["inner"]
    if part == "need word":
        entry.set_need(binary, check.slow_path, 592, 0, GUARD)
    else:
        binary.put(check.entry, binary.isa.sub_ip_sp(592 - GUARD))
    with pytest.raises(UnsafeProgramError, match="inner can use 600 bytes"):
        verify(program.binary)


def late_check(env):
    """Return a binary, and the slow path of its late check."""
    program = Linked(env, TREE)
    (branch,) = program.frame("count").late_checks
    return program.binary, late.slow_path_of(program.binary, branch)


@pytest.mark.every_board
def test_a_late_check_that_passes_too_readily_is_rejected(env):
    binary, slow_path = late_check(env)
    late.set_slack(binary, slow_path, late.read_retreat(binary, slow_path).slack + 4)
    with pytest.raises(UnsafeProgramError, match="count can use 32 bytes"):
        verify(binary)


@pytest.mark.every_board
def test_a_late_check_that_leaves_its_frame_standing_is_rejected(env):
    binary, slow_path = late_check(env)
    listing = binary.instructions(slow_path, binary.functions[slow_path].end)
    place, raises_sp = listing[-3]
    binary.put(place, raises_sp.opcode + 4)
    with pytest.raises(UnsafeProgramError, match="does not take that down"):
        verify(binary)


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


@pytest.mark.every_board
def test_code_of_the_other_instruction_set_is_refused_by_name(env):
    task = c_task("int foreign(); int (*volatile to)() = foreign; int main() { return to(); }")
    other = "Thumb" if board_under_test().instruction_set == "arm" else "ARM"
    head = f".arch armv4t\n.{other.lower()}\n.global foreign\n.type foreign, %function\n"
    code = c_file(f"{head}foreign: bx lr\n", "other.S")
    with pytest.raises(Exception, match=f"foreign is {other} code") as error:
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
