/* Registers other than r0-r3 that carry values into a function, and assembly without checks. */
#include "sweep.h"

#if defined(__thumb2__) && !defined(__OPTIMIZE__)
register uint32_t pinned __asm__("r8"); /* r7 is the frame pointer. */
#else
register uint32_t pinned __asm__("r7");
#endif
register uint32_t also_pinned __asm__("r9");

/* In assembly.S. */
int keeps_registers(void (*callee)(void));
int assembly_chain(void (*callee)(void));

static OPAQUE void step_pinned(void)
{
    uint32_t frame[40];

    fill(frame, sizeof frame, 1);
    assert(pinned == 0x70707070 && also_pinned == 0x90909090);
    pinned++;
    also_pinned++;
}

CASE(global_registers)
{
    uint32_t saved = pinned, also_saved = also_pinned;

    pinned = 0x70707070;
    also_pinned = 0x90909090;
    step_pinned();
    assert(pinned == 0x70707071 && also_pinned == 0x90909091);
    pinned = saved;
    also_pinned = also_saved;
}

static void go_deeper(void)
{
    descend(2, NULL);
}

CASE(saved_registers)
{
    assert(keeps_registers(go_deeper));
}

CASE(assembly)
{
    assert(assembly_chain(go_deeper));
    assert(busy_leaf(5, 2) == 5 * 81);
}

/* ip is the static chain, and a large check wants it too. */
CASE(static_chain)
{
    volatile int outer = 40;

    OPAQUE int small(int a)
    {
        return holds(NULL, 0, 0) + outer++ + a;
    }
    OPAQUE int large(int a, int b, int c, int d, int e)
    {
        uint32_t frame[80];

        fill(frame, sizeof frame, outer);
        assert(holds(frame, sizeof frame, outer));
        return small(a + b + c + d + e);
    }
    int (*volatile trampoline)(int, int, int, int, int) = large;

    assert(small(1) == 42);
    assert(large(1, 2, 3, 4, 5) == 57);
    assert(trampoline(1, 2, 3, 4, 5) == 58);
    assert(outer == 43);
}
