#include "decode.h"

#include "decoding.h"

bool accesses_memory(const struct instruction *insn)
{
    return insn->operation == OP_LOAD || insn->operation == OP_STORE || insn->operation == OP_SWAP;
}

bool condition_holds(unsigned condition, unsigned flags)
{
    /* Truth tables: bit i is the value when the flags NZCV, read as a number, are i. */
    enum { N = 0xff00, Z = 0xf0f0, C = 0xcccc, V = 0xaaaa, HI = C & ~Z, GE = ~(N ^ V) & 0xffff };
    static const uint16_t even_conditions[] = {Z, C, N, V, HI, GE, GE & ~Z, 0xffff};

    return bit(even_conditions[condition / 2], flags) != (condition & 1);
}
