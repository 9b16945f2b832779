#include "reference.h"

#include "resume.h"

struct placed {
    uint32_t address;
    struct instruction insn;
};

static bool runs(const struct instruction *insn)
{
    if (insn->condition >= IF_ZERO)
        return (guest_register(insn->operand) == 0) == (insn->condition == IF_ZERO);
    return condition_holds(insn->condition, guest_flags());
}

static void on_instruction(unsigned, void *data)
{
    const struct placed *placed = data;
    const struct instruction *insn = &placed->insn;
    uint32_t address = placed->address;
    bool user_mode = guest_in_user_mode();

    if (user_mode && !ledger_in_user)
        resume_user(address);
    if (!current)
        return;
    if (user_mode)
        stack_sample(guest_register(SP));

    struct cost cost = cost_skipped();
    if (runs(insn)) {
        cost = cost_executed(insn);
        if (insn->timed_by_operand)
            cost.cycles += cost_of_operand(insn, guest_register(insn->operand));
    }
    cost.checks = user_mode && is_check(address, insn->word);
    ledger_charge(address, &cost, 1);
}

void reference_translate(const struct code *code)
{
    for (size_t i = 0; i < code->length; i++) {
        struct qemu_plugin_insn *handle = qemu_plugin_tb_get_insn(code->tb, i);
        struct placed placed = {qemu_plugin_insn_vaddr(handle), code->insns[i]};

        /* The copy lasts until QEMU exits. */
        qemu_plugin_register_vcpu_insn_exec_cb(handle, on_instruction, QEMU_READS_REGISTERS,
                                               g_memdup2(&placed, sizeof placed));
    }
}
