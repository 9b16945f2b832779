/* Each member's segments, which of their bytes hold frames, and how deep its stack is. */
#pragma once

#include "member.h"

struct segment {
    uint32_t low;
    uint32_t high;
    uint64_t since; /* when it got these bounds, by the trace's clock */

    /* These hold while the segment is on the member's chain. */
    unsigned level;
    uint32_t base;      /* the depth at its header */
    uint32_t resume_sp; /* the stack pointer in the segment before it */
};

/* Returns the member's segment that holds the address, or NULL. */
struct segment *stack_segment_at(const struct member *, uint32_t address);

/* Returns the segment that the member's innermost frame belongs to, or NULL. */
struct segment *stack_innermost(const struct member *);

/* Returns the stack pointer in a segment of the member's chain. */
uint32_t stack_lowest_live(const struct member *, const struct segment *);

/* Whether the address is at or above the stack pointer of a segment that holds frames. */
bool stack_is_live(const struct member *, uint32_t address);

void stack_add_segment(struct member *, uint32_t low, uint32_t high);
void stack_extend(struct member *, uint32_t low, uint32_t old_low);
void stack_revoke(struct member *, uint32_t low, uint32_t high);

/* Note the current member's stack pointer. */
void stack_sample(uint32_t sp);
