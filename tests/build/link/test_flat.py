"""Programs load right from bFLT, or are refused by name."""

import pytest

from testbed.build.compile import build_task
from testbed.model.errors import InputError
from testbed.model.schemes import BASELINE
from tests.boards import board_under_test
from tests.guest.support import assert_ok, c_task, run_tasks

POINTERS = r"""
    #include <assert.h>
    #include <stdint.h>

    __asm__(".global fixed\n.set fixed, 0x1234");
    extern char fixed[], missing[] __attribute__((weak));
    extern void absent(void) __attribute__((weak));

    const char constant[4] = "abc";
    char data[4] = "abc", zeros[4];
    char aligned[8] __attribute__((aligned(4096))) = "a";
    const char *volatile pointers[] = {
        constant - 1000000, data - 1, zeros + 100000000, fixed, missing, aligned,
    };
    struct __attribute__((packed)) { char tag; char *volatile pointer; } odd = {1, data};

    static uintptr_t opaque(const void *pointer) {
        const void *volatile copy = pointer;
        return (uintptr_t)copy;
    }

    int main(void) {
        assert(opaque(pointers[0]) + 1000000 == opaque(constant));
        assert(opaque(pointers[1]) + 1 == opaque(data));
        assert(opaque(pointers[2]) - 100000000 == opaque(zeros));
        assert(opaque(pointers[3]) == 0x1234);
        assert(!pointers[4] && !absent);
        assert(opaque(pointers[5]) % 4096 == 0 && *pointers[5] == 'a');
        assert(odd.pointer[2] == 'c');
        return 0;
    }
"""


@pytest.mark.parametrize("scheme", ["none", "mtss"])
def test_every_kind_of_pointer_is_right_after_loading(env, scheme):
    assert_ok(run_tasks(env, c_task(POINTERS), scheme=scheme))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (
            r'int x; int main(void) { __asm__(".arch armv6t2\nmovw r0, #:lower16:x"); }',
            "R_ARM_(THM_)?MOVW_ABS_NC against x",
        ),
        (
            "volatile char x __attribute__((aligned(8192))); int main(void) { return x; }",
            "alignment of 8192",
        ),
        ("volatile char x[1 << 29]; int main(void) { return x[1]; }", "512 MiB"),
    ],
)
def test_what_bflt_cannot_express_is_refused(env, source, message):
    with pytest.raises(InputError, match=message):
        build_task(env, c_task(source), BASELINE, board_under_test())


def test_the_loader_spares_the_last_word_of_the_text(env):
    """This section comes last, and ends just where the data could begin."""
    source = """
        const int last[256] __attribute__((section(".mtss.ranges"), aligned(1024))) = {[255] = 7};
        const int *volatile pointer = last;
        int main(void) { return pointer[255] != 7; }
    """
    assert_ok(run_tasks(env, c_task(source), scheme="none"))
