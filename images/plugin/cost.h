/* The cost of instructions. */
#pragma once

#include "decode.h"

/* Sums wrap around, so the difference of two costs is a cost too. */
struct cost {
    uint64_t cycles;
    uint64_t instructions;
    uint64_t checks;
    uint64_t multiplies;
    uint64_t taken_branches;
    uint64_t reads;
    uint64_t writes;
};

/* An instruction whose condition fails. */
struct cost cost_skipped(void);

/* An instruction that runs, less the cycles that depend on an operand. */
struct cost cost_executed(const struct instruction *);

/* The cycle table, which is the back end's cost.c, defines these two parts of a cost. */
unsigned cost_in_cycles(const struct instruction *);
unsigned cost_of_operand(const struct instruction *, uint32_t operand);

static inline void cost_add(struct cost *sum, const struct cost *each, uint64_t times)
{
    sum->cycles += each->cycles * times;
    sum->instructions += each->instructions * times;
    sum->checks += each->checks * times;
    sum->multiplies += each->multiplies * times;
    sum->taken_branches += each->taken_branches * times;
    sum->reads += each->reads * times;
    sum->writes += each->writes * times;
}
