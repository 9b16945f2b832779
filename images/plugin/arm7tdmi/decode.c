/* The decoder of ARM-state instructions. */
#include "decoding.h"

enum { OPCODE_SUB = 2, OPCODE_ADD = 4, OPCODE_TST = 8, OPCODE_CMN = 11 };

static void decode_data(struct instruction *insn, uint32_t word)
{
    unsigned opcode = field(word, 21, 4), target = field(word, 12, 4);
    bool immediate = bit(word, 25);

    insn->shifts_by_register = !immediate && bit(word, 4);
    if (opcode >= OPCODE_TST && opcode <= OPCODE_CMN)
        return;
    write_registers(insn, 1u << target);
    if (target == SP && field(word, 16, 4) == SP && immediate &&
        (opcode == OPCODE_SUB || opcode == OPCODE_ADD)) {
        uint32_t value = field(word, 0, 8), rotation = 2 * field(word, 8, 4);
        move_sp(insn, opcode == OPCODE_ADD, value >> rotation | value << (-rotation & 31));
    }
}

static void decode_multiply(struct instruction *insn, uint32_t word)
{
    insn->operation = OP_MULTIPLY;
    insn->timed_by_operand = true;
    insn->operand = field(word, 8, 4);
    insn->accumulates = bit(word, 21);
    insn->long_result = bit(word, 23);
    insn->unsigned_multiplier = insn->long_result && !bit(word, 22);
}

static void decode_any_transfer(struct instruction *insn, bool load, uint32_t set, bool writes_back,
                                uint32_t step)
{
    decode_transfer(insn, load, set, field(insn->word, 16, 4));
    if (writes_back)
        write_back(insn, bit(insn->word, 23), step);
}

static bool single_writes_back(uint32_t word)
{
    return !bit(word, 24) || bit(word, 21);
}

static void decode_word_transfer(struct instruction *insn, uint32_t word)
{
    insn->indexed = bit(word, 25);
    decode_any_transfer(insn, bit(word, 20), 1u << field(word, 12, 4), single_writes_back(word),
                        field(word, 0, 12));
}

/* Halfwords and signed bytes, and ARMv5's LDRD and STRD, which the kernel uses. */
static void decode_extra_transfer(struct instruction *insn, uint32_t word)
{
    bool pair = !bit(word, 20) && bit(word, 6);
    bool load = pair ? !bit(word, 5) : bit(word, 20);

    insn->indexed = !bit(word, 22);
    decode_any_transfer(insn, load, (pair ? 3u : 1u) << field(word, 12, 4),
                        single_writes_back(word), field(word, 8, 4) << 4 | field(word, 0, 4));
}

static void decode_block_transfer(struct instruction *insn, uint32_t word)
{
    uint32_t set = field(word, 0, 16);

    decode_any_transfer(insn, bit(word, 20), set, bit(word, 21), 4 * __builtin_popcount(set));
}

static bool is_conditional_jump(uint32_t word)
{
    return word >> 28 < ALWAYS && (word & 0x0e000000) == 0x0a000000 &&
           field(word, 0, 24) != 0xffffff;
}

static struct instruction decode(uint32_t word)
{
    struct instruction insn = {
        .word = word,
        .bytes = 4,
        .condition = MIN(word >> 28, (uint32_t)ALWAYS),
        .is_conditional_jump = is_conditional_jump(word),
    };

    if ((word & 0x0e000000) == 0x0a000000 || (word & 0x0fffffd0) == 0x012fff10) {
        decode_jump(&insn, OP_BRANCH);
    } else if (word >> 28 > ALWAYS) {
        /* PLD, or undefined. */
    } else if ((word & 0x0f0000f0) == 0x00000090) {
        decode_multiply(&insn, word);
    } else if ((word & 0x0fb000f0) == 0x01000090) {
        insn.operation = OP_SWAP;
        insn.base = field(word, 16, 4);
    } else if ((word & 0x0e000090) == 0x00000090) {
        decode_extra_transfer(&insn, word);
    } else if ((word & 0x0d900000) == 0x01000000) {
        /* MRS and MSR, and ARMv5's CLZ and DSP instructions. */
    } else if ((word & 0x0c000000) == 0x00000000) {
        decode_data(&insn, word);
    } else if ((word & 0x0e000010) == 0x06000010) {
        /* Undefined. */
    } else if ((word & 0x0c000000) == 0x04000000) {
        decode_word_transfer(&insn, word);
    } else if ((word & 0x0e000000) == 0x08000000) {
        decode_block_transfer(&insn, word);
    } else if ((word & 0x0f000000) == 0x0f000000) {
        decode_jump(&insn, OP_SYSTEM_CALL);
    } else {
        insn.operation = OP_COPROCESSOR;
    }
    return insn;
}

void decode_block(struct qemu_plugin_tb *tb, struct instruction *insns)
{
    const uint32_t mov_r0_r0 = 0xe1a00000;

    for (size_t i = 0; i < qemu_plugin_tb_n_insns(tb); i++) {
        uint32_t word;
        size_t bytes = qemu_plugin_insn_data(qemu_plugin_tb_get_insn(tb, i), &word, sizeof word);

        /* Thumb is not modelled: a 16-bit instruction reads as one that does nothing. */
        insns[i] = decode(bytes == sizeof word ? word : mov_r0_r0);
    }
}

bool may_follow_jump(uint32_t address, unsigned bytes)
{
    return bytes == 4 && is_conditional_jump(guest_word(address - bytes));
}

bool is_check(uint32_t address, uint32_t word)
{
    const uint32_t cmp_sp_sl = 0xe15d000a, cmp_ip_sl = 0xe15c000a, sub_ip_sp = 0xe24dc000;
    const uint32_t blo_bhs_blt_or_bge = 0x2a000000;

    return word == cmp_sp_sl ||
           (word == cmp_ip_sl && (guest_word(address - 4) & 0xfffff000) == sub_ip_sp &&
            (guest_word(address + 4) & 0x6e000000) == blo_bhs_blt_or_bge);
}
