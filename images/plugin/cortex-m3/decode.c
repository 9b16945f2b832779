/* The decoder of ARMv7-M's Thumb-2. A 32-bit instruction's word has its first half on top. */
#include "decoding.h"

static bool is_wide(uint32_t first_half)
{
    return first_half >= 0xe800;
}

/* The word of the instruction whose bytes in memory begin with these four. */
static uint32_t word_from(uint32_t memory)
{
    return is_wide(memory & 0xffff) ? memory << 16 | memory >> 16 : memory & 0xffff;
}

/* IT's operand is the state that it sets: the next condition, then a mask that ends in a 1. */
static bool is_if_then(uint32_t word)
{
    return word >> 8 == 0xbf && field(word, 0, 4);
}

static void decode_conditional_jump(struct instruction *insn, unsigned condition, bool to_next)
{
    decode_jump(insn, OP_BRANCH);
    insn->condition = condition;
    insn->is_conditional_jump = !to_next;
}

static void decode_narrow_miscellaneous(struct instruction *insn, uint32_t word)
{
    if (word >> 8 == 0xb0) {
        move_sp(insn, !bit(word, 7), 4 * field(word, 0, 7));
    } else if ((word & 0xf500) == 0xb100) {
        decode_conditional_jump(insn, bit(word, 11) ? IF_NONZERO : IF_ZERO, false);
        insn->operand = field(word, 0, 3);
    } else if ((word & 0xf600) == 0xb400) {
        bool pop = bit(word, 11);
        decode_transfer(insn, pop, field(word, 0, 8) | bit(word, 8) << (pop ? PC : LR), SP);
        write_back(insn, pop, 4 * insn->transfers);
    }
}

static void decode_narrow(struct instruction *insn, uint32_t word)
{
    const uint32_t one_low_register = 1;

    if ((word & 0xffc0) == 0x4340) {
        insn->operation = OP_MULTIPLY;
    } else if ((word & 0xfd00) == 0x4400) { /* ADD and MOV of any registers */
        write_registers(insn, 1u << (bit(word, 7) << 3 | field(word, 0, 3)));
    } else if (word >> 8 == 0x47 || word >> 11 == 0x1c) {
        decode_jump(insn, OP_BRANCH);
    } else if (word >> 11 == 0x09) {
        decode_transfer(insn, true, one_low_register, PC);
    } else if (word >> 12 == 0x5) {
        insn->indexed = true;
        decode_transfer(insn, field(word, 9, 3) >= 3, one_low_register, field(word, 3, 3));
    } else if (word >> 12 >= 0x6 && word >> 12 <= 0x9) {
        unsigned base = word >> 12 == 0x9 ? SP : field(word, 3, 3);
        decode_transfer(insn, bit(word, 11), one_low_register, base);
    } else if (word >> 12 == 0xb) {
        decode_narrow_miscellaneous(insn, word);
    } else if (word >> 12 == 0xc) {
        decode_transfer(insn, bit(word, 11), field(word, 0, 8), field(word, 8, 3));
    } else if (word >> 8 == 0xdf) {
        decode_jump(insn, OP_SYSTEM_CALL);
    } else if (word >> 12 == 0xd && field(word, 8, 4) < ALWAYS) {
        decode_conditional_jump(insn, field(word, 8, 4), field(word, 0, 8) == 0xff);
    }
}

/* LDRD and STRD, the exclusive transfers, and TBB and TBH. */
static void decode_dual_transfer(struct instruction *insn, uint32_t word)
{
    bool pair = bit(word, 24) || bit(word, 21);
    uint32_t set = 1u << field(word, 12, 4) | pair << field(word, 8, 4);

    insn->indexed = set == 1u << PC;
    decode_transfer(insn, bit(word, 20), set, field(word, 16, 4));
    insn->transfers = 1 + pair; /* STRD may store one register twice. */
    if (bit(word, 21))
        write_back(insn, bit(word, 23), 4 * field(word, 0, 8));
}

static void decode_single_transfer(struct instruction *insn, uint32_t word)
{
    unsigned target = field(word, 12, 4), base = field(word, 16, 4);
    bool long_offset = bit(word, 23) || base == PC;

    if (target == PC && field(word, 21, 2) != 2)
        return; /* PLD and PLI */
    insn->indexed = !long_offset && !bit(word, 11);
    decode_transfer(insn, bit(word, 20), 1u << target, base);
    if (!long_offset && !insn->indexed && bit(word, 8))
        write_back(insn, bit(word, 9), field(word, 0, 8));
}

/* A comparison names the PC as its target, and writes nothing. */
static void decode_wide_data(struct instruction *insn, uint32_t word)
{
    if (field(word, 8, 4) == SP)
        insn->stack = STACK_REPLACED;
}

static void decode_immediate_data(struct instruction *insn, uint32_t word)
{
    enum { ADD = 0x10, SUB = 0x1a, ADDW = 0x20, SUBW = 0x2a };
    unsigned opcode = field(word, 20, 6) & ~1u;
    uint32_t value = bit(word, 26) << 11 | field(word, 12, 3) << 8 | field(word, 0, 8);

    decode_wide_data(insn, word);
    if (insn->stack == STACK_KEPT || field(word, 16, 4) != SP)
        return;
    if (opcode == ADDW || opcode == SUBW || ((opcode == ADD || opcode == SUB) && value <= 0xff))
        move_sp(insn, opcode == ADD || opcode == ADDW, value);
    else if ((opcode == ADD || opcode == SUB) && value >= 0x400) /* not a repeated byte */
        move_sp(insn, opcode == ADD, (0x80 | field(value, 0, 7)) << (32 - (value >> 7)));
}

static void decode_wide_control(struct instruction *insn, uint32_t word)
{
    if (word & 0x5000)
        decode_jump(insn, OP_BRANCH);
    else if (field(word, 22, 4) < ALWAYS)
        decode_conditional_jump(insn, field(word, 22, 4), (word & 0x043f2fff) == 0);
}

static void decode_wide_multiply(struct instruction *insn, uint32_t word)
{
    insn->operation = bit(word, 23) && bit(word, 20) ? OP_DIVIDE : OP_MULTIPLY;
    insn->long_result = bit(word, 23);
    insn->accumulates = insn->long_result ? bit(word, 22) : field(word, 12, 4) != PC;
}

static void decode_wide(struct instruction *insn, uint32_t word)
{
    if ((word & 0xfe400000) == 0xe8000000) {
        decode_transfer(insn, bit(word, 20), field(word, 0, 16), field(word, 16, 4));
        if (bit(word, 21))
            write_back(insn, bit(word, 23), 4 * insn->transfers);
    } else if ((word & 0xfe400000) == 0xe8400000) {
        decode_dual_transfer(insn, word);
    } else if ((word & 0xf8008000) == 0xf0008000) {
        decode_wide_control(insn, word);
    } else if ((word & 0xf8008000) == 0xf0000000) {
        decode_immediate_data(insn, word);
    } else if ((word & 0xfe000000) == 0xf8000000) {
        decode_single_transfer(insn, word);
    } else if (word >> 24 == 0xfb) {
        decode_wide_multiply(insn, word);
    } else if (bit(word, 26)) {
        insn->operation = OP_COPROCESSOR;
    } else {
        decode_wide_data(insn, word);
    }
}

static struct instruction decode(uint32_t word, unsigned condition)
{
    struct instruction insn = {.word = word, .bytes = word >> 16 ? 4 : 2, .condition = condition};

    (insn.bytes == 4 ? decode_wide : decode_narrow)(&insn, word);
    return insn;
}

/* A block can begin inside an IT block. QEMU translates it anew for each state of that. */
void decode_block(struct qemu_plugin_tb *tb, struct instruction *insns)
{
    uint32_t status = guest_register(STATUS);
    unsigned state = field(status, 10, 6) << 2 | field(status, 25, 2);

    for (size_t i = 0; i < qemu_plugin_tb_n_insns(tb); i++) {
        uint32_t memory = 0;

        qemu_plugin_insn_data(qemu_plugin_tb_get_insn(tb, i), &memory, sizeof memory);
        insns[i] = decode(word_from(memory), field(state, 0, 4) ? MIN(state >> 4, ALWAYS) : ALWAYS);
        if (is_if_then(insns[i].word))
            state = field(insns[i].word, 0, 8);
        else
            state = field(state, 0, 3) ? (state & 0xe0) | field(state << 1, 0, 5) : 0;
    }
}

bool may_follow_jump(uint32_t address, unsigned bytes)
{
    struct instruction insn = decode(word_from(guest_word(address - bytes)), ALWAYS);

    return insn.bytes == bytes && insn.is_conditional_jump;
}

static bool subtracts_from_sp_into_ip(uint32_t word)
{
    const uint32_t sub = 0xf1ad0c00, subw = 0xf2ad0c00;

    return (word & 0xfbff8f00) == sub || (word & 0xfbff8f00) == subw;
}

static bool acts_on_order(uint32_t word)
{
    enum { HS = 2, GE = 10 }; /* LO and LT follow these. */
    unsigned condition = is_if_then(word) ? field(word, 4, 4) : decode(word, ALWAYS).condition;

    return (condition & ~1u) == HS || (condition & ~1u) == GE;
}

bool is_check(uint32_t address, uint32_t word)
{
    const uint32_t cmp_sp_sl = 0x45d5, cmp_ip_sl = 0x45d4;

    return word == cmp_sp_sl ||
           (word == cmp_ip_sl && subtracts_from_sp_into_ip(word_from(guest_word(address - 4))) &&
            acts_on_order(word_from(guest_word(address + 2))));
}
