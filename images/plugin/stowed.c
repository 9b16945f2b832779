#include "stowed.h"

#include <string.h>

#include "guest.h"
#include "stack.h"

struct frames {
    uint32_t low, count;
    uint8_t bytes[];
};

static GSList *copies[MEMBERS];

void stowed_remember(const struct member *member)
{
    g_clear_slist(&copies[member->id], g_free);
    for (unsigned level = 0; level < member->chain->len; level++) {
        const struct segment *segment = member->chain->pdata[level];
        uint32_t low = MAX(stack_lowest_live(member, segment), segment->low);
        const uint8_t *bytes = low < segment->high ? guest_bytes(low, segment->high - low) : NULL;

        if (!bytes)
            continue;
        struct frames *frames = g_malloc(sizeof *frames + segment->high - low);
        *frames = (struct frames){low, segment->high - low};
        memcpy(frames->bytes, bytes, frames->count);
        copies[member->id] = g_slist_prepend(copies[member->id], frames);
    }
}

uint32_t stowed_compare(const struct member *member)
{
    uint32_t changed = 0;

    for (GSList *link = copies[member->id]; link; link = link->next) {
        const struct frames *frames = link->data;
        const uint8_t *now = guest_bytes(frames->low, frames->count);

        for (uint32_t i = 0; i < frames->count && !changed; i++)
            changed = now[i] == frames->bytes[i] ? 0 : frames->low + i;
    }
    g_clear_slist(&copies[member->id], g_free);
    return changed;
}
