/* The counts of blocks that have run, which wait to be charged to whoever pays for them. */
#pragma once

#include "cost.h"

struct tally {
    struct tally *next;
    uint64_t *count;
    uint32_t address;
    struct cost each;
};

struct block {
    struct block *next_unsettled;
    struct tally *tallies;
    uint32_t address;
    bool user_mode;
};

/* The block is about to run for the first time since it was last charged. */
void tallies_open(struct block *);

/* Charge all that has run. The block that is running must have nothing more to count. */
void tallies_settle(void);
