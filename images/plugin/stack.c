#include "stack.h"

#include "guest.h"
#include "joint.h"
#include "ledger.h"
#include "options.h"
#include "trace.h"

static uint32_t header_of(const struct segment *segment)
{
    return segment->high - MTSS_HEADER_BYTES;
}

static bool holds(const struct segment *segment, uint32_t address)
{
    return segment->low <= address && address < segment->high;
}

/* Returns the index of the first segment that ends above the address. */
static unsigned first_above(const GPtrArray *segments, uint32_t address)
{
    unsigned low = 0, high = segments->len;

    while (low < high) {
        unsigned middle = (low + high) / 2;
        const struct segment *segment = segments->pdata[middle];
        if (segment->high > address)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

struct segment *stack_segment_at(const struct member *member, uint32_t address)
{
    unsigned index = first_above(member->segments, address);
    struct segment *segment = index < member->segments->len ? member->segments->pdata[index] : NULL;

    return segment && holds(segment, address) ? segment : NULL;
}

struct segment *stack_innermost(const struct member *member)
{
    return member->chain->len ? member->chain->pdata[member->chain->len - 1] : NULL;
}

static bool on_chain(const struct member *member, const struct segment *segment)
{
    return segment->level < member->chain->len && member->chain->pdata[segment->level] == segment;
}

uint32_t stack_lowest_live(const struct member *member, const struct segment *segment)
{
    if (segment == stack_innermost(member))
        return member->sp;

    const struct segment *next = member->chain->pdata[segment->level + 1];
    return next->resume_sp;
}

bool stack_is_live(const struct member *member, uint32_t address)
{
    const struct segment *segment = stack_segment_at(member, address);

    return segment && on_chain(member, segment) && address >= stack_lowest_live(member, segment);
}

static void set_low(const struct member *member, struct segment *segment, uint32_t low)
{
    trace_holding(member->slot, segment->low, segment->high, segment->since);
    segment->low = low;
    segment->since = trace_now();
}

void stack_add_segment(struct member *member, uint32_t low, uint32_t high)
{
    struct segment segment = {.low = low, .high = high, .since = trace_now()};

    stack_revoke(member, low, high);
    g_ptr_array_insert(member->segments, first_above(member->segments, low),
                       g_memdup2(&segment, sizeof segment));
}

void stack_extend(struct member *member, uint32_t low, uint32_t old_low)
{
    struct segment *segment = stack_segment_at(member, old_low);

    if (segment)
        set_low(member, segment, low);
}

void stack_revoke(struct member *member, uint32_t low, uint32_t high)
{
    unsigned index = first_above(member->segments, low);

    while (index < member->segments->len) {
        struct segment *segment = member->segments->pdata[index];
        if (segment->low >= high)
            return;
        set_low(member, segment, high);
        if (segment->low < segment->high)
            return;
        if (on_chain(member, segment))
            g_ptr_array_set_size(member->chain, segment->level);
        g_ptr_array_remove_index(member->segments, index);
    }
}

/* Make the segment the innermost. The guest's headers tell which segments led to it. */
static void enter(struct member *member, struct segment *segment)
{
    g_autoptr(GPtrArray) entered = g_ptr_array_new();

    while (segment && !on_chain(member, segment) && entered->len < member->segments->len) {
        g_ptr_array_add(entered, segment);
        segment = stack_segment_at(member, guest_word(header_of(segment) + MTSS_SEGMENT_PREV));
    }
    g_ptr_array_set_size(member->chain,
                         segment && on_chain(member, segment) ? segment->level + 1 : 0);

    for (unsigned i = entered->len; i-- > 0;) {
        const struct segment *previous = stack_innermost(member);
        segment = entered->pdata[i];
        segment->level = member->chain->len;
        segment->resume_sp = guest_word(header_of(segment) + MTSS_SEGMENT_RESUME_SP);
        segment->base = previous ? previous->base : 0;

        /* What the slow path pushed is no part of a frame. */
        uint32_t frames_end = segment->resume_sp + MTSS_RED_ZONE;
        if (previous && frames_end <= header_of(previous))
            segment->base += header_of(previous) - frames_end;
        g_ptr_array_add(member->chain, segment);
    }
}

/* A stack pointer outside all segments has overflowed the innermost one unchecked. */
static __attribute__((noinline)) struct segment *follow(struct member *member, uint32_t sp)
{
    struct segment *segment = stack_segment_at(member, sp);

    if (segment)
        enter(member, segment);
    member->astray = !segment;
    return stack_innermost(member);
}

void stack_sample(uint32_t sp)
{
    struct member *member = current;
    if (!member)
        return;

    const struct segment *segment = stack_innermost(member);
    member->sp = sp;
    member->astray = false;
    if (!segment || !holds(segment, sp))
        segment = follow(member, sp);
    if (!segment || sp > header_of(segment))
        return;

    uint32_t depth = segment->base + (header_of(segment) - sp);
    if (depth > member->peak) {
        member->peak = depth;
        ledger_record_peak(member);
    }
    if (options.trace) {
        trace_depth(member->slot, depth);
        joint_sample(member, depth);
    }
}
