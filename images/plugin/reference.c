#include "reference.h"

#include "resume.h"

G_STATIC_ASSERT(sizeof(void *) == sizeof(uint64_t));

static void on_instruction(unsigned, void *address_and_word)
{
    uint32_t address = (uintptr_t)address_and_word >> 32, word = (uintptr_t)address_and_word;
    bool user_mode = guest_in_user_mode();

    if (user_mode && !ledger_in_user)
        resume_user(address);
    if (!current)
        return;
    if (user_mode)
        stack_sample(guest_register(SP));

    struct instruction insn = decode(word);
    struct cost cost = cost_skipped();
    if (condition_holds(insn.condition, guest_flags())) {
        cost = cost_executed(&insn);
        if (insn.operation == OP_MULTIPLY)
            cost.cycles += cost_of_multiplier(&insn, guest_register(insn.multiplier));
    }
    cost.checks = user_mode && is_check(address, word);
    ledger_charge(address, &cost, 1);
}

void reference_translate(struct qemu_plugin_tb *tb)
{
    for (size_t i = 0; i < qemu_plugin_tb_n_insns(tb); i++) {
        struct qemu_plugin_insn *insn = qemu_plugin_tb_get_insn(tb, i);
        uintptr_t address_and_word = qemu_plugin_insn_vaddr(insn) << 32 | instruction_word(insn);

        qemu_plugin_register_vcpu_insn_exec_cb(insn, on_instruction, QEMU_READS_REGISTERS,
                                               (void *)address_and_word);
    }
}
