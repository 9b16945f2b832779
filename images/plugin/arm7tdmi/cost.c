/* The ARM7TDMI's cycle table, for memory with no wait states. */
#include "cost.h"

enum { PIPELINE_REFILL = 2 };

unsigned cost_in_cycles(const struct instruction *insn)
{
    unsigned refill = insn->writes_pc ? PIPELINE_REFILL : 0;

    switch (insn->operation) {
    case OP_DATA:
        return 1 + insn->shifts_by_register + refill;
    case OP_LOAD:
        return insn->transfers + 2 + refill;
    case OP_STORE:
        return insn->transfers + 1;
    case OP_SWAP:
        return 4;
    case OP_BRANCH:
    case OP_SYSTEM_CALL:
        return 1 + refill;
    case OP_MULTIPLY:
        return 1 + insn->accumulates + insn->long_result;
    case OP_DIVIDE: /* It has none. */
    case OP_COPROCESSOR:
        return 2;
    }
    g_assert_not_reached();
}

/* The multiplier takes 8 bits a cycle, and stops once the rest is all sign. */
unsigned cost_of_operand(const struct instruction *insn, uint32_t multiplier)
{
    if (!insn->unsigned_multiplier && multiplier > INT32_MAX)
        multiplier = ~multiplier;
    return 1 + (multiplier > 0xff) + (multiplier > 0xffff) + (multiplier > 0xffffff);
}
