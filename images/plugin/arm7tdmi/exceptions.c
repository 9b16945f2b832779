/* Exceptions on a classic ARM core, which has a stack pointer for each mode. */
#include "exceptions.h"

#include "blocks.h"
#include "guest.h"
#include "ledger.h"
#include "options.h"
#include "stack.h"
#include "tallies.h"

/* Without an MMU the exception vectors are at address 0. */
enum {
    VECTOR_UNDEFINED = 0x04,
    VECTOR_SYSTEM_CALL = 0x08,
    VECTOR_IRQ = 0x18,
    VECTOR_FIQ = 0x1c,
};

static void on_exception(unsigned, void *address)
{
    uint32_t vector = GPOINTER_TO_UINT(address);

    tallies_settle();
    if (vector == VECTOR_IRQ || vector == VECTOR_FIQ) {
        blocks_interrupted(guest_register(LR) - 4);
        ledger_enter_interrupt();
    } else {
        ledger_enter_kernel(vector == VECTOR_SYSTEM_CALL &&
                            guest_register(SYSTEM_CALL_NUMBER) == MTSS_SYSCALL);
    }
}

static void on_interrupt_return(unsigned, void *)
{
    tallies_settle();
    ledger_leave_interrupt();
}

/* The user's sp is banked away by the time of the vector, so catch it as the kernel saves it. */
static bool sp_is_next;

static void on_saving_user_registers(unsigned, void *)
{
    sp_is_next = true;
}

static void on_user_register_saved(unsigned, uint32_t access, uint64_t, void *)
{
    if (sp_is_next)
        stack_sample(qemu_plugin_mem_get_value(access).word);
    sp_is_next = false;
}

/* STM with ^ that starts with sp, which is how the kernel saves a task's stack pointer. */
static bool saves_user_sp(uint32_t word)
{
    return (word & 0xfe503fff) == 0xe8402000;
}

/* LDM with the PC and ^, which is how the kernel returns from an interrupt of itself. */
static bool is_interrupt_return(uint32_t word)
{
    return (word & 0xfe508000) == 0xe8508000;
}

void exceptions_init(void)
{
}

void exceptions_watch_entry(const struct code *code)
{
    uint32_t address = qemu_plugin_tb_vaddr(code->tb);

    if (address >= VECTOR_UNDEFINED && address <= VECTOR_FIQ)
        qemu_plugin_register_vcpu_tb_exec_cb(code->tb, on_exception, QEMU_READS_REGISTERS,
                                             GUINT_TO_POINTER(address));
    for (size_t i = 0; (options.audit || options.watch) && i < code->length; i++) {
        struct qemu_plugin_insn *handle = qemu_plugin_tb_get_insn(code->tb, i);

        if (!saves_user_sp(code->insns[i].word))
            continue;
        qemu_plugin_register_vcpu_insn_exec_cb(handle, on_saving_user_registers, QEMU_NO_REGISTERS,
                                               NULL);
        qemu_plugin_register_vcpu_mem_cb(handle, on_user_register_saved, QEMU_READS_REGISTERS,
                                         QEMU_STORES, NULL);
    }
}

void exceptions_watch_exit(const struct code *code)
{
    size_t last = code->length - 1;

    if (is_interrupt_return(code->insns[last].word))
        qemu_plugin_register_vcpu_insn_exec_cb(qemu_plugin_tb_get_insn(code->tb, last),
                                               on_interrupt_return, QEMU_NO_REGISTERS, NULL);
}
