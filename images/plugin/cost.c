#include "cost.h"

#include "cpu.h"

struct cost cost_skipped(void)
{
    return (struct cost){.cycles = 1, .instructions = 1};
}

struct cost cost_executed(const struct instruction *insn)
{
    unsigned each_way = insn->operation == OP_SWAP;

    if (insn->operation == OP_SYSTEM_CALL)
        each_way = EXCEPTION_FRAME / 4;
    return (struct cost){
        .cycles = cost_in_cycles(insn),
        .instructions = 1,
        .multiplies = insn->operation == OP_MULTIPLY || insn->operation == OP_DIVIDE,
        .taken_branches = insn->writes_pc,
        .reads = insn->operation == OP_LOAD ? insn->transfers : each_way,
        .writes = insn->operation == OP_STORE ? insn->transfers : each_way,
    };
}
