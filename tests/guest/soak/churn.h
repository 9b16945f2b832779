#ifndef CHURN_H
#define CHURN_H

#include "../common/frames.h"

/* A number below `bound`, from the caller's own generator. */
unsigned draw(uint32_t *state, unsigned bound);

/* Go up to `depth` calls deep through frames of random kinds, and check each on the way back. */
void churn(uint32_t *state, unsigned depth);

/* Have a timer interrupt the calling thread with a handler that churns too. */
void start_signals(unsigned period_us);

#endif
