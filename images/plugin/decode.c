#include "decode.h"

#include "guest.h"

enum { OPCODE_SUB = 2, OPCODE_ADD = 4, OPCODE_TST = 8, OPCODE_CMN = 11 };

static uint32_t field(uint32_t word, unsigned lowest, unsigned width)
{
    return (word >> lowest) & ((1u << width) - 1);
}

static bool bit(uint32_t word, unsigned position)
{
    return field(word, position, 1);
}

static void move_sp(struct instruction *insn, bool up, uint32_t bytes)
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

static void write_registers(struct instruction *insn, uint32_t set)
{
    if (bit(set, SP))
        insn->stack = STACK_REPLACED;
    if (bit(set, PC))
        insn->writes_pc = true;
}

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
    insn->multiplier = field(word, 8, 4);
    insn->accumulates = bit(word, 21);
    insn->long_result = bit(word, 23);
    insn->unsigned_multiplier = insn->long_result && !bit(word, 22);
}

/* Any load or store of a set of registers, which moves its base by `step` if it writes it back. */
static void decode_transfer(struct instruction *insn, bool load, uint32_t set, bool writes_back,
                            uint32_t step)
{
    insn->operation = load ? OP_LOAD : OP_STORE;
    insn->transfers = __builtin_popcount(set);
    insn->base = field(insn->word, 16, 4);
    if (writes_back && insn->base == SP) {
        if (insn->indexed)
            insn->stack = STACK_REPLACED;
        else
            move_sp(insn, bit(insn->word, 23), step);
    }
    if (load)
        write_registers(insn, set);
}

static bool single_writes_back(uint32_t word)
{
    return !bit(word, 24) || bit(word, 21);
}

static void decode_word_transfer(struct instruction *insn, uint32_t word)
{
    insn->indexed = bit(word, 25);
    decode_transfer(insn, bit(word, 20), 1u << field(word, 12, 4), single_writes_back(word),
                    field(word, 0, 12));
}

/* Halfwords and signed bytes, and ARMv5's LDRD and STRD, which the kernel uses. */
static void decode_extra_transfer(struct instruction *insn, uint32_t word)
{
    bool pair = !bit(word, 20) && bit(word, 6);
    bool load = pair ? !bit(word, 5) : bit(word, 20);

    insn->indexed = !bit(word, 22);
    decode_transfer(insn, load, (pair ? 3u : 1u) << field(word, 12, 4), single_writes_back(word),
                    field(word, 8, 4) << 4 | field(word, 0, 4));
}

static void decode_block_transfer(struct instruction *insn, uint32_t word)
{
    uint32_t set = field(word, 0, 16);

    decode_transfer(insn, bit(word, 20), set, bit(word, 21), 4 * __builtin_popcount(set));
}

static void decode_jump(struct instruction *insn, enum operation operation)
{
    insn->operation = operation;
    insn->writes_pc = true;
}

struct instruction decode(uint32_t word)
{
    struct instruction insn = {.word = word, .condition = MIN(word >> 28, (uint32_t)ALWAYS)};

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

uint32_t instruction_word(const struct qemu_plugin_insn *insn)
{
    const uint32_t mov_r0_r0 = 0xe1a00000;
    uint32_t word;

    return qemu_plugin_insn_data(insn, &word, sizeof word) == sizeof word ? word : mov_r0_r0;
}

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

bool is_conditional_jump(uint32_t word)
{
    return word >> 28 < ALWAYS && (word & 0x0e000000) == 0x0a000000 &&
           field(word, 0, 24) != 0xffffff;
}

bool is_interrupt_return(uint32_t word)
{
    return (word & 0xfe508000) == 0xe8508000;
}

bool saves_user_sp(uint32_t word)
{
    return (word & 0xfe503fff) == 0xe8402000;
}

bool is_check(uint32_t address, uint32_t word)
{
    const uint32_t cmp_sp_sl = 0xe15d000a, cmp_ip_sl = 0xe15c000a, sub_ip_sp = 0xe24dc000;
    const uint32_t blo_bhs_blt_or_bge = 0x2a000000;

    return word == cmp_sp_sl ||
           (word == cmp_ip_sl && (guest_word(address - 4) & 0xfffff000) == sub_ip_sp &&
            (guest_word(address + 4) & 0x6e000000) == blo_bhs_blt_or_bge);
}
