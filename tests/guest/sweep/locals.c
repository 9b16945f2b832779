/* Frames that are large, over-aligned or sized at run time. */
#include <alloca.h>

#include "sweep.h"

static OPAQUE int sum(int a, int b, int c, int d, int e, int f, int g)
{
    return a + b + c + d + e + f + g;
}

/* Going round a loop must lead back to the same place in the same run. */
#define ASSERT_BACK_AT(sp, run) assert(stack_pointer() == (sp) && current_segment() == (run))

CASE(array_in_loop)
{
    const volatile struct mtss_segment *run = current_segment();
    uintptr_t sp = stack_pointer();

    for (unsigned words = 1; words < 200; words += 33) {
        ASSERT_BACK_AT(sp, run);
        uint32_t outer[words];

        fill(outer, sizeof outer, words);
        for (unsigned more = 1; more < 30; more += 20) {
            uint32_t inner[more];

            fill(inner, sizeof inner, more);
            assert(sum(1, 2, 3, 4, 5, 6, 7) == 28);
            if (more > 1)
                break;
            assert(holds(inner, sizeof inner, more));
        }
        assert(holds(outer, sizeof outer, words));
    }
}

static OPAQUE long long allocate_many(unsigned count, unsigned bytes)
{
    void *block[6];

    for (unsigned i = 0; i < count; i++) {
        block[i] = alloca(bytes * i);
        fill(block[i], bytes * i, i);
        assert(sum(1, 2, 3, 4, 5, 6, i) == 21 + (int)i);
    }
    for (unsigned i = 0; i < count; i++)
        assert((uintptr_t)block[i] % 8 == 0 && holds(block[i], bytes * i, i));
    return 0x100000001LL * count;
}

CASE(alloca)
{
    const volatile struct mtss_segment *run = current_segment();
    uintptr_t sp = stack_pointer();

    for (unsigned count = 2; count <= 6; count += 4) {
        assert(allocate_many(count, 44) == 0x100000001LL * count);
        ASSERT_BACK_AT(sp, run);
    }
}

static OPAQUE int touch_low_end(void)
{
    volatile char array[1500];

    array[0] = 9;
    return array[0];
}

static OPAQUE int touch_low_end_of(unsigned bytes)
{
    volatile char array[bytes];

    array[0] = 9;
    return array[0];
}

CASE(one_end)
{
    assert(touch_low_end() == 9);
    assert(touch_low_end_of(1500) == 9);
}

static OPAQUE void check_aligned(void *memory, size_t bytes, size_t alignment)
{
    assert((uintptr_t)memory % alignment == 0);
    fill(memory, bytes, alignment);
    descend(1, NULL);
    assert(holds(memory, bytes, alignment));
}

static OPAQUE void align(unsigned words, int a, int b, int c, int on_stack)
{
    _Alignas(16) uint32_t small[4];
    _Alignas(256) uint32_t large[16];
    _Alignas(64) uint32_t variable[words];

    check_aligned(small, sizeof small, 16);
    check_aligned(large, sizeof large, 256);
    check_aligned(variable, sizeof variable, 64);
    check_aligned(__builtin_alloca_with_align(24, 8 * 128), 24, 128);
    assert(a + b + c == on_stack);
}

CASE(over_aligned)
{
    align(10, 1, 2, 3, 6);
}

/* More live values than registers: with optimisation, GCC saves r10 and uses it. */
static OPAQUE uint32_t crowded_leaf(const volatile uint32_t *in)
{
#define EACH(f) f(0) f(1) f(2) f(3) f(4) f(5) f(6) f(7) f(8) f(9) f(10) f(11) f(12) f(13) f(14)
#define LOAD(i) uint32_t v##i = in[i];
#define MIX(i)  total = total * 3 + (v##i ^ in[i]) + i;
    uint32_t total = 0;

    EACH(LOAD)
    EACH(MIX)
    return total;
}

CASE(crowded_leaf)
{
    static uint32_t in[15];
    uint32_t expected = 0;

    fill(in, sizeof in, 1);
    for (unsigned i = 0; i < COUNT(in); i++)
        expected = expected * 3 + i;
    assert(crowded_leaf(in) == expected);
}
