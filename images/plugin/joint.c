#include "joint.h"

/* A spell of one task on the CPU. Until it began, that task lay at its first depth. */
struct turn {
    unsigned slot;
    uint32_t first, deepest;
};

static GArray *turns;

void joint_sample(const struct member *member, uint32_t depth)
{
    if (!member->is_main)
        return;
    if (!turns)
        turns = g_array_new(false, false, sizeof(struct turn));

    struct turn *last = turns->len ? &g_array_index(turns, struct turn, turns->len - 1) : NULL;
    if (last && last->slot == member->slot)
        last->deepest = MAX(last->deepest, depth);
    else
        g_array_append_vals(turns, &(struct turn){member->slot, depth, depth}, 1);
}

/* A switched-out task's depth is seen only when it resumes, so this goes back in time. */
uint32_t joint_peak(void)
{
    uint32_t resting[MTSS_MAX_SLOTS] = {0}, sum = 0, peak = 0;

    for (unsigned i = turns ? turns->len : 0; i-- > 0;) {
        const struct turn *turn = &g_array_index(turns, struct turn, i);

        sum -= resting[turn->slot];
        peak = MAX(peak, sum + turn->deepest);
        resting[turn->slot] = turn->first;
        sum += turn->first;
    }
    return peak;
}
