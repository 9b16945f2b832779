/*
 * The Cortex-M3's cycle table, for memory with no wait states. It is approximate: where ARM's
 * manual gives a range, this takes its middle. docs/cycle-model.md lists the assumptions.
 */
#include "cost.h"

enum { PIPELINE_REFILL = 2, EXCEPTION_ENTRY = 12, EXCEPTION_RETURN = 12 };

unsigned cost_in_cycles(const struct instruction *insn)
{
    unsigned refill = insn->writes_pc ? PIPELINE_REFILL : 0;

    switch (insn->operation) {
    case OP_DATA:
    case OP_BRANCH:
    case OP_SWAP: /* It has neither of these. */
    case OP_COPROCESSOR:
        return 1 + refill;
    case OP_LOAD:
    case OP_STORE:
        return 1 + insn->transfers + refill;
    case OP_SYSTEM_CALL:
        return EXCEPTION_ENTRY + EXCEPTION_RETURN;
    case OP_MULTIPLY:
        return (insn->long_result ? 4 : 1) + insn->accumulates;
    case OP_DIVIDE:
        return 7;
    }
    g_assert_not_reached();
}

/* The decoder marks no instruction as timed by an operand. */
unsigned cost_of_operand(const struct instruction *, uint32_t)
{
    g_assert_not_reached();
}
