#include "tallies.h"

#include "ledger.h"

static struct block *unsettled;

void tallies_open(struct block *block)
{
    block->next_unsettled = unsettled;
    unsettled = block;
}

void tallies_settle(void)
{
    for (; unsettled; unsettled = unsettled->next_unsettled) {
        for (struct tally *tally = unsettled->tallies; tally; tally = tally->next) {
            if (*tally->count)
                ledger_charge(tally->address, &tally->each, *tally->count);
            *tally->count = 0;
        }
    }
}
