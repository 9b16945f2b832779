import pytest

from tests.boards import board_under_test
from tests.build.link.support import TREE, Linked, rolled
from tests.guest.support import assert_ok, c_task, lender, run_tasks

PROGRAM = """
    #define F __attribute__((noipa))
    #define FRAME(n) volatile char bytes[n]; bytes[0] = x; x = bytes[0]
    F int frameless(int x) { return x + 1; }
    F int certain(int x) { FRAME(40); return x; }
    F int sometimes(int x) { FRAME(40); return x; }
    F int large(int x) { FRAME(400); return x; }
    F int pointed_to(int x) { FRAME(40); return x; }
    int (*volatile pointer)(int) = pointed_to;
    F int odd(int x);
    F int even(int x) { FRAME(8); return x ? odd(x - 1) + bytes[0] : 0; }
    F int odd(int x) { FRAME(8); return x ? even(x - 1) + bytes[0] : 0; }
    F int caller(int x)
    {
        x = frameless(x) + certain(x) + large(x) + pointed_to(x);
        if (x & 1)
            x += sometimes(x);
        return x + 1;
    }
    int (*volatile start)(int) = caller;
    int main(void) { return start(1) + pointer(1) + even(20) != 222 || pointer != pointed_to; }
"""
STEPS = {
    "none": ({"certainty": False, "zero_size": False, "limited_size": False}, set()),
    "certainty": ({"zero_size": False, "limited_size": False}, {"certain", "pointed_to"}),
    "zero-size": ({"certainty": False, "limited_size": False}, {"frameless"}),
    "all": ({}, {"frameless", "certain", "sometimes", "pointed_to"}),
    "small K": ({"limit": 32}, {"frameless"}),
    "large K": ({"limit": 512}, {"frameless", "certain", "sometimes", "pointed_to", "large"}),
}


@pytest.mark.parametrize("name", STEPS)
def test_each_step_rolls_its_own_calls_and_the_program_still_runs(env, name):
    steps, expected = STEPS[name]
    calls = Linked(env, PROGRAM, rolled(**steps)).checked("caller")
    assert {callee for callee, checks in calls.items() if not checks} == expected

    result = run_tasks(env, c_task(PROGRAM, stack=0), lender(), scheme=rolled(**steps), audit=True)
    assert_ok(result)
    assert result.tasks[0].overflows


def test_a_rolled_check_leaves_no_code_but_a_pointer_keeps_one(env):
    program = Linked(env, PROGRAM)
    assert "certain" not in program.checks
    binary = program.binary
    pointer = binary.read(binary.symbols["pointer"])
    assert pointer == program.checks["pointed_to"].entry | binary.isa.CODE_BIT


def test_a_recursion_is_checked_once_per_turn(env):
    program = Linked(env, PROGRAM)
    assert [program.checked("even")["odd"], program.checked("odd")["even"]] == [False, True]


def test_a_check_covers_the_calls_rolled_into_it(env):
    program = Linked(env, PROGRAM)
    assert program.checks["caller"].proved == program.frame("caller").size + 40
    assert program.checks["large"].proved == 400


def test_a_path_without_a_frame_has_no_check(env):
    source = """
        struct tree { struct tree *left, *right; int inner; } leaf;
        __attribute__((noipa)) void visit(struct tree *tree)
        {
            if (!tree->inner)
                return;
            visit(tree->left);
            visit(tree->right);
            tree->left = 0;
        }
        int main(void) { for (int i = 0; i < 1000; i++) visit(&leaf); return 0; }
    """
    assert Linked(env, source).frame("visit").inline_checks
    assert run_tasks(env, c_task(source)).tasks[0].checks < 100


@pytest.mark.parametrize("scheme", ["mtss", "mtss-unrolled"])
def test_the_last_level_of_a_recursion_makes_no_check(env, scheme):
    assert Linked(env, TREE).frame("count").late_checks
    result = run_tasks(env, c_task(TREE), scheme=scheme)
    assert_ok(result)
    # Of 2,047 calls, 1,023 are for nodes.
    assert 1023 <= result.tasks[0].checks < 1100


@pytest.mark.parametrize("stack", [0, 56, 104])
def test_a_late_check_that_fails_starts_the_function_again(env, stack):
    result = run_tasks(env, c_task(TREE, stack=stack), lender(), audit=True, page_size=32)
    assert_ok(result)
    assert result.tasks[0].overflows > 1


def test_checks_lie_just_before_their_functions_in_the_libc_too(env):
    program = Linked(env, '#include <stdio.h>\nint main(int n) { printf("%f", n * 0.5); }')
    assert "_vfprintf_internal" in program.checks
    symbols = program.binary.symbols
    assert not [name for name in symbols if name[:2] == ".L"]
    # In Thumb-2 a function with 64-bit constants is aligned to 8 bytes, away from its check.
    apart = {"_fpmaxtostr"} if board_under_test().instruction_set == "thumb2" else set()
    assert {name.partition(".")[0] for name in symbols if "detached" in name} <= apart


def test_setjmp_and_vfork_never_move_to_another_run(env):
    source = """
        #include <setjmp.h>
        #include <unistd.h>
        sigjmp_buf place;
        int main(void) { return setjmp(place) + sigsetjmp(place, 1) + vfork(); }
    """
    program = Linked(env, source)
    for name in ("_setjmp", "__sigsetjmp", "vfork"):
        assert program.frame(name).size == 0
    assert all(program.checked("__sigsetjmp").values())
    assert not any(program.checked("main").values())


@pytest.mark.every_board
@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_a_frame_pointer_may_lie_far_above_the_outgoing_arguments(env, level):
    source = """
        #define PASSING(name, words) \\
            struct name { int word[words]; } name##_value = {{[words - 1] = 1}}; \\
            __attribute__((noipa)) int name##_last(struct name s) { return s.word[words - 1]; } \\
            __attribute__((noipa)) int name(int n) \\
            { volatile char a[n]; a[0] = name##_last(name##_value); return a[0]; }
        PASSING(immediate, 300) PASSING(halfword, 1301) PASSING(literal, 0x4010)
        int main(int n) { return immediate(n) + halfword(n) + literal(n) != 3; }
    """
    task = c_task(source, stack=0, cflags=(level,))
    assert_ok(run_tasks(env, task, pool=1 << 18, audit=True))
