/* Leaving several runs at once. sweep.c checks that they return, and the limit afterwards. */
#include <setjmp.h>

#include "sweep.h"

static jmp_buf *target;
static void *builtin_target[5];

static void jump(void)
{
    longjmp(*target, 7);
}

static void jump_half_way(void)
{
    jmp_buf here, *outer = target;

    target = &here;
    if (!setjmp(here)) {
        descend(2, jump);
        assert(false);
    }
    assert_limit_is_right();
    target = outer;
    descend(2, jump);
}

CASE(longjmp)
{
    uint32_t frame[10];
    jmp_buf here;

    fill(frame, sizeof frame, 1);
    target = &here;
    switch (setjmp(here)) {
    case 0:
        descend(2, jump_half_way);
        /* fall through */
    default:
        assert(false);
    case 7:
        assert_limit_is_right();
    }
    descend(3, NULL);
    assert(holds(frame, sizeof frame, 1));
}

static OPAQUE void builtin_jump(void)
{
    __builtin_longjmp(builtin_target, 1);
}

CASE(builtin_longjmp)
{
    uint32_t frame[10];

    fill(frame, sizeof frame, 2);
    if (!__builtin_setjmp(builtin_target)) {
        descend(4, builtin_jump);
        assert(false);
    }
    assert_limit_is_right();
    descend(3, NULL);
    assert(holds(frame, sizeof frame, 2));
}

static OPAQUE void go_out(unsigned words)
{
    __label__ out;
    uint32_t frame[words];

    void leave(void)
    {
        goto out;
    }

    fill(frame, sizeof frame, 3);
    descend(4, leave);
    assert(false);
out:
    assert_limit_is_right();
    descend(3, NULL);
    assert(holds(frame, sizeof frame, 3));
}

CASE(nonlocal_goto)
{
    go_out(20);
}
