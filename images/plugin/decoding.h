/* What the decoders of all instruction sets share. */
#pragma once

#include "decode.h"
#include "guest.h"

static inline uint32_t field(uint32_t word, unsigned lowest, unsigned width)
{
    return (word >> lowest) & ((1u << width) - 1);
}

static inline bool bit(uint32_t word, unsigned position)
{
    return field(word, position, 1);
}

static inline void move_sp(struct instruction *insn, bool up, uint32_t bytes)
{
    /* Adding a huge constant lowers sp, and subtracting one raises it. */
    if (bytes > INT32_MAX || (!up && insn->condition != ALWAYS)) {
        insn->stack = STACK_REPLACED;
    } else if (up) {
        insn->stack = STACK_RAISED;
    } else {
        insn->stack = STACK_LOWERED;
        insn->lowers_by = bytes;
    }
}

static inline void write_registers(struct instruction *insn, uint32_t set)
{
    if (bit(set, SP))
        insn->stack = STACK_REPLACED;
    if (bit(set, PC))
        insn->writes_pc = true;
}

static inline void decode_jump(struct instruction *insn, enum operation operation)
{
    insn->operation = operation;
    insn->writes_pc = true;
}

/* Any load or store of a set of registers. */
static inline void decode_transfer(struct instruction *insn, bool load, uint32_t set, unsigned base)
{
    insn->operation = load ? OP_LOAD : OP_STORE;
    insn->transfers = __builtin_popcount(set);
    insn->base = base;
    if (load)
        write_registers(insn, set);
}

/* The transfer, already decoded, also moves its base. */
static inline void write_back(struct instruction *insn, bool up, uint32_t bytes)
{
    if (insn->base != SP || insn->stack == STACK_REPLACED)
        return;
    if (insn->indexed)
        insn->stack = STACK_REPLACED;
    else
        move_sp(insn, up, bytes);
}
