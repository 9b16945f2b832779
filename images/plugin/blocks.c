/*
 * A block's cost is a list of tallies, each a counter and a cost per count.
 *
 * - A stretch of instructions has one inline counter. It ends after any instruction that can cut
 *   the block short with a device access or an abort. (A block that would outlast the instruction
 *   budget is never entered: QEMU translates a shorter one.)
 * - A conditional jump is costed as taken. Each block notes where its own would fall through to,
 *   and a block that finds its address in that note gives the difference back.
 * - A multiply, or another conditional instruction that costs more when it runs, has a callback
 *   that reads registers.
 *
 * A block whose first counter is zero puts itself on a list as it starts, so settling visits only
 * blocks that ran. Every exception settles, so the same callback sees each return to user mode.
 */
#include "blocks.h"

#include <string.h>

#include "counter.h"
#include "guest.h"
#include "ledger.h"
#include "options.h"
#include "resume.h"
#include "stack.h"
#include "tallies.h"

/* An instruction whose cost depends on registers. */
struct variable {
    struct instruction insn;
    uint64_t *executions;
    uint64_t *multiplier_cycles;
};

static struct counter fall_through;
static GPtrArray *allocations;

void blocks_init(void)
{
    fall_through = counter_new_lasting();
    allocations = g_ptr_array_new_with_free_func(g_free);
}

static void *allocate(size_t bytes)
{
    void *memory = g_malloc0(bytes);

    g_ptr_array_add(allocations, memory);
    return memory;
}

void blocks_discard(void)
{
    tallies_settle();
    g_ptr_array_set_size(allocations, 0);
    counters_discard();
}

/* What an instruction costs when it runs, beyond what it costs when it does not. */
static struct cost surplus(const struct instruction *insn)
{
    struct cost cost = cost_executed(insn), skipped = cost_skipped();

    cost_add(&cost, &skipped, -1);
    return cost;
}

static struct cost refund_for_jump(void)
{
    const struct instruction jump = {.operation = OP_BRANCH, .writes_pc = true};
    struct cost refund = {0}, charged = surplus(&jump);

    cost_add(&refund, &charged, -1);
    return refund;
}

/* The note of a jump of 2 or 4 bytes, which falls through to `address`. */
static uint32_t note_of(uint32_t address, unsigned bytes)
{
    return address | (bytes == 2);
}

void blocks_interrupted(uint32_t address)
{
    for (unsigned bytes = 2; address && bytes <= 4; bytes += 2) {
        if (*fall_through.value == note_of(address, bytes)) {
            struct cost refund = refund_for_jump();
            ledger_charge(address - bytes, &refund, 1);
        }
    }
}

static void on_first_run(unsigned, void *data)
{
    struct block *block = data;

    if (block->user_mode && !ledger_in_user) {
        tallies_settle();
        resume_user(block->address);
    } else if (block->user_mode) {
        stack_sample(guest_register(SP));
    }
    tallies_open(block);
}

static void on_fall_through(unsigned, void *count)
{
    ++*(uint64_t *)count;
}

static void on_multiply(unsigned, void *data)
{
    const struct variable *variable = data;
    uint32_t multiplier = guest_register(variable->insn.operand);

    *variable->multiplier_cycles += cost_of_operand(&variable->insn, multiplier);
}

static void on_conditional(unsigned cpu, void *data)
{
    const struct variable *variable = data;
    bool runs = condition_holds(variable->insn.condition, guest_flags());

    *variable->executions += runs;
    if (variable->multiplier_cycles && runs)
        on_multiply(cpu, data);
}

static void on_stack_moved(unsigned, void *about_to_drop)
{
    stack_sample(guest_register(SP) - GPOINTER_TO_UINT(about_to_drop));
}

/* Settling makes the next block look at sp, whichever block that is. */
static void on_stack_replaced_last(unsigned, void *)
{
    tallies_settle();
}

static struct tally *add_tally(struct block *block, uint64_t *count, uint32_t address,
                               struct cost each)
{
    struct tally *tally = allocate(sizeof *tally);

    *tally = (struct tally){block->tallies, count, address, each};
    block->tallies = tally;
    return tally;
}

static uint64_t *add_callback_tally(struct block *block, uint32_t address, struct cost each)
{
    return add_tally(block, allocate(sizeof(uint64_t)), address, each)->count;
}

/* Returns the part of the instruction's cost that is the same each time. */
static struct cost count_variable_part(struct block *block, struct qemu_plugin_insn *handle,
                                       const struct instruction *insn)
{
    static const struct cost nothing;
    struct cost extra = surplus(insn);
    bool multiplies = insn->timed_by_operand;
    bool conditional = insn->condition != ALWAYS && !insn->is_conditional_jump &&
                       memcmp(&extra, &nothing, sizeof extra) != 0;

    if (conditional || multiplies) {
        uint32_t address = qemu_plugin_insn_vaddr(handle);
        struct variable *variable = allocate(sizeof *variable);
        variable->insn = *insn;
        if (conditional)
            variable->executions = add_callback_tally(block, address, extra);
        if (multiplies)
            variable->multiplier_cycles =
                add_callback_tally(block, address, (struct cost){.cycles = 1});
        qemu_plugin_register_vcpu_insn_exec_cb(handle, conditional ? on_conditional : on_multiply,
                                               QEMU_READS_REGISTERS, variable);
    }
    return conditional ? cost_skipped() : cost_executed(insn);
}

static bool can_cut_block(const struct instruction *insn)
{
    if (accesses_memory(insn))
        return insn->base != PC || insn->indexed;
    return insn->operation == OP_COPROCESSOR;
}

static void count_instructions(struct block *block, struct qemu_plugin_tb *tb,
                               const struct instruction *insns, size_t length)
{
    struct tally *stretch = NULL;

    for (size_t i = 0; i < length; i++) {
        struct qemu_plugin_insn *handle = qemu_plugin_tb_get_insn(tb, i);
        uint32_t address = qemu_plugin_insn_vaddr(handle);

        if (i == 0 || can_cut_block(&insns[i - 1]) || (options.profile && block->user_mode)) {
            struct counter counter = counter_new();
            stretch = add_tally(block, counter.value, address, (struct cost){0});
            if (i == 0)
                qemu_plugin_register_vcpu_tb_exec_cond_cb(tb, on_first_run, QEMU_READS_REGISTERS,
                                                          QEMU_EQUAL, counter.entry, 0, block);
            qemu_plugin_register_vcpu_insn_exec_inline_per_vcpu(handle, QEMU_ADD, counter.entry, 1);
        }
        struct cost cost = count_variable_part(block, handle, &insns[i]);
        cost.checks = block->user_mode && is_check(address, insns[i].word);
        cost_add(&stretch->each, &cost, 1);
    }
}

static void count_jumps(struct block *block, struct qemu_plugin_tb *tb,
                        const struct instruction *insns, size_t length)
{
    const struct instruction *last = &insns[length - 1];
    uint32_t after = qemu_plugin_insn_vaddr(qemu_plugin_tb_get_insn(tb, length - 1)) + last->bytes;

    for (unsigned bytes = 2; block->address && bytes <= 4; bytes += 2) {
        if (may_follow_jump(block->address, bytes))
            qemu_plugin_register_vcpu_tb_exec_cond_cb(
                tb, on_fall_through, QEMU_NO_REGISTERS, QEMU_EQUAL, fall_through.entry,
                note_of(block->address, bytes),
                add_callback_tally(block, block->address - bytes, refund_for_jump()));
    }
    qemu_plugin_register_vcpu_tb_exec_inline_per_vcpu(
        tb, QEMU_SET, fall_through.entry,
        last->is_conditional_jump ? note_of(after, last->bytes) : 0);
}

/* Whether sp drops again straight after, so that one sample serves for both. */
static bool lowered_again(const struct instruction *insns, size_t index, size_t length)
{
    for (size_t i = index + 1; i < length; i++) {
        if (insns[i].stack != STACK_KEPT || can_cut_block(&insns[i]))
            return insns[i].stack == STACK_LOWERED;
    }
    return false;
}

static void sample_stack(struct qemu_plugin_tb *tb, const struct instruction *insns, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        struct qemu_plugin_insn *handle = qemu_plugin_tb_get_insn(tb, i);

        if (i > 0 && insns[i - 1].stack == STACK_REPLACED)
            qemu_plugin_register_vcpu_insn_exec_cb(handle, on_stack_moved, QEMU_READS_REGISTERS,
                                                   NULL);
        if (insns[i].stack == STACK_LOWERED && !lowered_again(insns, i, length))
            qemu_plugin_register_vcpu_insn_exec_cb(handle, on_stack_moved, QEMU_READS_REGISTERS,
                                                   GUINT_TO_POINTER(insns[i].lowers_by));
        if (insns[i].stack == STACK_REPLACED && i == length - 1)
            qemu_plugin_register_vcpu_insn_exec_cb(handle, on_stack_replaced_last,
                                                   QEMU_NO_REGISTERS, NULL);
    }
}

void blocks_translate(const struct code *code)
{
    struct block *block = allocate(sizeof *block);

    block->address = qemu_plugin_tb_vaddr(code->tb);
    block->user_mode = code->user_mode;
    count_jumps(block, code->tb, code->insns, code->length);
    count_instructions(block, code->tb, code->insns, code->length);
    if (code->user_mode)
        sample_stack(code->tb, code->insns, code->length);
}
