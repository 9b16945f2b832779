/* The members of the share group, as the kernel's probe events describe them. */
#pragma once

#include <glib.h>
#include <linux/mtss.h>
#include <stdbool.h>
#include <stdint.h>

enum { MEMBERS = 255, NO_SLOT = -1 };

struct member {
    uint8_t id; /* 0 while no member has this record */
    unsigned slot;
    uint32_t text;
    bool is_main;
    bool shares_locals; /* other programs may use its frames */

    /* Kept by ledger.c. */
    bool in_mtss_call;
    unsigned interrupts; /* how many are nested within that call */

    /* Kept by stack.c. */
    GPtrArray *segments; /* by address */
    GPtrArray *chain;    /* the segments that hold frames, outermost first */
    bool astray;         /* sp was outside all segments when last seen */
    uint32_t sp;
    uint32_t peak;
};

/* The member that has the CPU, or NULL. */
extern struct member *current;

/* Returns NULL if no member has the id now. */
struct member *member_find(uint32_t id);

/* Returns NULL if the id or the slot is out of range. */
struct member *member_join(uint32_t id, uint32_t slot, uint32_t text);

void member_leave(struct member *);

/* Whether both are threads of one program, or the same member. */
static inline bool are_siblings(const struct member *a, const struct member *b)
{
    return a->slot == b->slot && a->text == b->text;
}
