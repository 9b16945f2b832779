/* What the plugin needs to know about an instruction. */
#pragma once

#include "qemu_api.h"

enum operation {
    OP_DATA, /* also whatever is not listed below */
    OP_LOAD,
    OP_STORE,
    OP_SWAP,
    OP_BRANCH,
    OP_SYSTEM_CALL,
    OP_MULTIPLY,
    OP_DIVIDE,
    OP_COPROCESSOR,
};

enum stack_effect {
    STACK_KEPT,
    STACK_RAISED,   /* by a constant */
    STACK_LOWERED,  /* by `lowers_by`, always */
    STACK_REPLACED, /* in a way that is known only afterwards */
};

/* Conditions are numbered as in instructions. The last two test `operand`, not the flags. */
enum { ALWAYS = 14, IF_ZERO = 16, IF_NONZERO };

struct instruction {
    uint32_t word;
    enum operation operation;
    enum stack_effect stack;
    uint32_t lowers_by;
    uint8_t bytes;
    uint8_t condition;
    uint8_t transfers;        /* registers loaded or stored */
    uint8_t base;             /* the register that holds a transfer's address */
    uint8_t operand;          /* the register that decides the condition or the time */
    bool indexed;             /* a second register is added to the base */
    bool is_conditional_jump; /* to a fixed place, which is not simply the next instruction */
    bool timed_by_operand;
    bool writes_pc;
    bool shifts_by_register;
    bool accumulates;
    bool long_result;
    bool unsigned_multiplier;
};

/* A block that QEMU is translating. */
struct code {
    struct qemu_plugin_tb *tb;
    const struct instruction *insns;
    size_t length;
    bool user_mode;
};

bool accesses_memory(const struct instruction *);
bool condition_holds(unsigned condition, unsigned flags);

/* The back end's decode.c defines the rest. */

/* The CPU must be about to run the block, as it is when QEMU translates it. */
void decode_block(struct qemu_plugin_tb *, struct instruction *insns);

/* Whether the `bytes` bytes before the address read as one conditional jump. */
bool may_follow_jump(uint32_t address, unsigned bytes);

/* Whether the instruction is the comparison of an MTSS check. It may read the words around it. */
bool is_check(uint32_t address, uint32_t word);
