"""Whatever GCC does with the limit's register, the kernel can find the limit."""

import pytest

from testbed.analysis.decode.instructions import SL
from tests.build.link.support import Linked, with_assembly
from tests.guest.support import assert_ok, c_task, lender, run_tasks

pytestmark = pytest.mark.every_board

CROWDED = """
    #include <signal.h>
    #include <stdlib.h>
    #include <sys/time.h>
    #define F __attribute__((noipa))

    /* A loop with more live values than registers. */
    #define EACH(f) f(0) f(1) f(2) f(3) f(4) f(5) f(6) f(7) f(8) f(9) f(10) f(11) f(12) f(13)
    #define LOAD(i) unsigned v##i = in[i];
    #define MIX(i) v##i += total; total = total * 3 ^ v##i;
    #define WORK(total) \\
        { EACH(LOAD) for (int turn = 0; turn < 500; turn++) { EACH(MIX) } }
    volatile unsigned in[14] = {1, 2, 3}, expected, found;

    F unsigned reference(void) { unsigned total = 0; WORK(total) return total; }
    F unsigned deep(unsigned x) { volatile unsigned words[200]; words[0] = x; return words[0]; }
    F _Noreturn void finish(unsigned total) { exit(deep(total) != expected); }
    F void tick(int signal) { if (found) finish(found); }
    void subject(void);
    int main(void)
    {
        expected = reference();
        signal(SIGALRM, tick);
        setitimer(ITIMER_REAL, &(struct itimerval){{0, 10000}, {0, 10000}}, 0);
        subject();
        finish(found);
    }
"""
LEAF = "WORK(total) found = total;"
CALLER = "total = deep(total); WORK(total) found = deep(total);"


def crowded(body, attribute="", *flags):
    subject = f"F {attribute} void subject(void) {{ unsigned total = 0; {body} }}"
    return c_task(CROWDED + subject, stack=0, cflags=("-O2", *flags))


def uses_the_register(env, task):
    program = Linked(env, task)
    code, operands = program.binary.code, program.binary.isa.operands
    return any(SL in operands(code[at].opcode).written for at in program.frame("subject").states)


@pytest.mark.parametrize(
    "body",
    [
        pytest.param(f"{LEAF} for (;;);", id="endless leaf"),
        pytest.param(f"{CALLER} finish(total);", id="caller that ends the task"),
    ],
)
def test_a_function_that_never_returns_still_saves_the_limit(env, body):
    task = crowded(body, "_Noreturn")
    assert uses_the_register(env, task)
    assert_ok(run_tasks(env, task, lender(), audit=True))


@pytest.mark.parametrize(
    ("body", "flags"),
    [
        pytest.param(f"__builtin_unwind_init(); {LEAF}", (), id="leaf that saves all others"),
        pytest.param(f"__builtin_unwind_init(); {CALLER}", (), id="caller that saves all others"),
        pytest.param(CALLER, ("-ffixed-r10",), id="fixed"),
        pytest.param(CALLER, ("-fcall-used-r10",), id="call-used"),
    ],
)
def test_the_register_is_left_alone_where_no_prologue_would_save_it(env, body, flags):
    task = crowded(body, "", *flags)
    assert not uses_the_register(env, task)
    assert_ok(run_tasks(env, task, lender(), audit=True))


@pytest.mark.parametrize("branch", ["beq 2f", "bne 1f\nb 2f"])
def test_the_code_after_a_call_that_never_returns_keeps_its_own_state(env, branch):
    """One of the two branches makes the analysis meet `abort` last, and so go past it first."""
    code = f"""
        push {{sl, lr}}
        movs sl, r0
        {branch}
    1:  ldr sl, [sp]
        bl getpid
        str sl, [sp]
        b 3f
    2:  ldr sl, [sp]
        bl abort
    3:  mov sl, #0
        pop {{sl, pc}}
    """
    task = with_assembly("void foreign(int); int main(void) { foreign(1); }", "foreign", code)
    frame = Linked(env, task).frame("foreign")
    assert frame.states[max(frame.states)].limit_at == 8
