#include "frames.h"

uintptr_t limit_register(void);

OPAQUE void fill(void *memory, size_t bytes, uint32_t seed)
{
    for (uint32_t *word = memory, *end = word + bytes / 4; word < end; word++)
        *word = seed += 0x01010101;
}

OPAQUE bool holds(const void *memory, size_t bytes, uint32_t seed)
{
    for (const uint32_t *word = memory, *end = word + bytes / 4; word < end; word++)
        if (*word != (seed += 0x01010101))
            return false;
    return true;
}

OPAQUE void descend(unsigned levels, void (*bottom)(void))
{
    uint32_t frame[LEVEL_BYTES / 4];

    fill(frame, sizeof frame, (uintptr_t)frame);
    if (levels > 1)
        descend(levels - 1, bottom);
    else if (bottom)
        bottom();
    assert(holds(frame, sizeof frame, (uintptr_t)frame));
}

OPAQUE void assert_limit_is_right(void)
{
#ifdef __MTSS__
    const volatile struct mtss_segment *segment = current_segment();
    uintptr_t sp = (uintptr_t)&segment;

    assert(bottom_of(segment) <= sp && sp <= (uintptr_t)segment);
    /* A neighbour may borrow between two readings, but not between every two. */
    assert(limit_register() == segment->limit || limit_register() == segment->limit ||
           limit_register() == segment->limit);
#endif
}
