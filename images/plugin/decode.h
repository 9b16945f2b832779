/* What the plugin needs to know about an ARM-state instruction. */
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
    OP_COPROCESSOR,
};

enum stack_effect {
    STACK_KEPT,
    STACK_RAISED,   /* by a constant */
    STACK_LOWERED,  /* by `lowers_by`, always */
    STACK_REPLACED, /* in a way that is known only afterwards */
};

enum { ALWAYS = 14 };

struct instruction {
    uint32_t word;
    enum operation operation;
    enum stack_effect stack;
    uint32_t lowers_by;
    uint8_t condition;
    uint8_t transfers;  /* registers loaded or stored */
    uint8_t base;       /* the register that holds a transfer's address */
    uint8_t multiplier; /* Rs of a multiply */
    bool indexed;       /* a second register is added to the base */
    bool writes_pc;
    bool shifts_by_register;
    bool accumulates;
    bool long_result;
    bool unsigned_multiplier;
};

struct instruction decode(uint32_t word);

/* Thumb is not modelled: a 16-bit instruction reads as one that does nothing. */
uint32_t instruction_word(const struct qemu_plugin_insn *);

bool accesses_memory(const struct instruction *);
bool condition_holds(unsigned condition, unsigned flags);

/* B or BL with a condition, whose target is not simply the next instruction. */
bool is_conditional_jump(uint32_t word);

/* LDM with the PC and ^, which is how the kernel returns from an interrupt of itself. */
bool is_interrupt_return(uint32_t word);

/* STM with ^ that starts with sp, which is how the kernel saves a task's stack pointer. */
bool saves_user_sp(uint32_t word);

/* Whether the instruction is the comparison of an MTSS check. It may read the words around it. */
bool is_check(uint32_t address, uint32_t word);
