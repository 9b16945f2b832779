#include "stack.h"

#include "guest.h"
#include "joint.h"
#include "ledger.h"
#include "options.h"
#include "trace.h"

static uint32_t header_of(const struct run *run)
{
    return run->high - MTSS_RUN_SIZE;
}

static bool holds(const struct run *run, uint32_t address)
{
    return run->low <= address && address < run->high;
}

/* Returns the index of the first run that ends above the address. */
static unsigned first_above(const GPtrArray *runs, uint32_t address)
{
    unsigned low = 0, high = runs->len;

    while (low < high) {
        unsigned middle = (low + high) / 2;
        const struct run *run = runs->pdata[middle];
        if (run->high > address)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

struct run *stack_run_at(const struct member *member, uint32_t address)
{
    unsigned index = first_above(member->runs, address);
    struct run *run = index < member->runs->len ? member->runs->pdata[index] : NULL;

    return run && holds(run, address) ? run : NULL;
}

struct run *stack_innermost(const struct member *member)
{
    return member->chain->len ? member->chain->pdata[member->chain->len - 1] : NULL;
}

static bool on_chain(const struct member *member, const struct run *run)
{
    return run->level < member->chain->len && member->chain->pdata[run->level] == run;
}

uint32_t stack_lowest_live(const struct member *member, const struct run *run)
{
    if (run == stack_innermost(member))
        return member->sp;

    const struct run *next = member->chain->pdata[run->level + 1];
    return next->resume_sp;
}

bool stack_is_live(const struct member *member, uint32_t address)
{
    const struct run *run = stack_run_at(member, address);

    return run && on_chain(member, run) && address >= stack_lowest_live(member, run);
}

static void set_low(const struct member *member, struct run *run, uint32_t low)
{
    trace_holding(member->slot, run->low, run->high, run->since);
    run->low = low;
    run->since = trace_now();
}

void stack_add_run(struct member *member, uint32_t low, uint32_t high)
{
    struct run run = {.low = low, .high = high, .since = trace_now()};

    stack_revoke(member, low, high);
    g_ptr_array_insert(member->runs, first_above(member->runs, low), g_memdup2(&run, sizeof run));
}

void stack_extend(struct member *member, uint32_t low, uint32_t old_low)
{
    struct run *run = stack_run_at(member, old_low);

    if (run)
        set_low(member, run, low);
}

void stack_revoke(struct member *member, uint32_t low, uint32_t high)
{
    unsigned index = first_above(member->runs, low);

    while (index < member->runs->len) {
        struct run *run = member->runs->pdata[index];
        if (run->low >= high)
            return;
        set_low(member, run, high);
        if (run->low < run->high)
            return;
        if (on_chain(member, run))
            g_ptr_array_set_size(member->chain, run->level);
        g_ptr_array_remove_index(member->runs, index);
    }
}

/* Make the run the innermost. The guest's headers tell which runs led to it. */
static void enter(struct member *member, struct run *run)
{
    g_autoptr(GPtrArray) entered = g_ptr_array_new();

    while (run && !on_chain(member, run) && entered->len < member->runs->len) {
        g_ptr_array_add(entered, run);
        run = stack_run_at(member, guest_word(header_of(run) + MTSS_RUN_PREV));
    }
    g_ptr_array_set_size(member->chain, run && on_chain(member, run) ? run->level + 1 : 0);

    for (unsigned i = entered->len; i-- > 0;) {
        const struct run *previous = stack_innermost(member);
        run = entered->pdata[i];
        run->level = member->chain->len;
        run->resume_sp = guest_word(header_of(run) + MTSS_RUN_RESUME_SP);
        run->base = previous ? previous->base : 0;

        /* What the slow path pushed is no part of a frame. */
        uint32_t frames_end = run->resume_sp + MTSS_RED_ZONE;
        if (previous && frames_end <= header_of(previous))
            run->base += header_of(previous) - frames_end;
        g_ptr_array_add(member->chain, run);
    }
}

/* A stack pointer outside all runs has overflowed the innermost one unchecked. */
static __attribute__((noinline)) struct run *follow(struct member *member, uint32_t sp)
{
    struct run *run = stack_run_at(member, sp);

    if (run)
        enter(member, run);
    member->astray = !run;
    return stack_innermost(member);
}

void stack_sample(uint32_t sp)
{
    struct member *member = current;
    if (!member)
        return;

    const struct run *run = stack_innermost(member);
    member->sp = sp;
    member->astray = false;
    if (!run || !holds(run, sp))
        run = follow(member, sp);
    if (!run || sp > header_of(run))
        return;

    uint32_t depth = run->base + (header_of(run) - sp);
    if (depth > member->peak) {
        member->peak = depth;
        ledger_record_peak(member);
    }
    if (options.trace) {
        trace_depth(member->slot, depth);
        joint_sample(member, depth);
    }
}
