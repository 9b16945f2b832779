/* Exceptions on an M-profile core, which pushes a frame and then jumps through a table. */
#include "exceptions.h"

#include <string.h>

#include "blocks.h"
#include "exception_frame.h"
#include "guest.h"
#include "ledger.h"
#include "tallies.h"

#define VECTOR_TABLE_REGISTER 0xe000ed08u
#define EXCEPTION_RETURNS     0xffffffe0u /* A jump to here or above ends the exception. */

/* Exception numbers. Those from PendSV on come between instructions, as interrupts. */
enum { NMI = 2, SYSTEM_CALL = 11, PEND_SV = 14, EXCEPTIONS = 16 + 32 };
enum { ON_PROCESS_STACK = 1 << 2 }; /* in lr, at the handler's start */
enum { FRAME_PADDED = 1 << 9 };     /* in the frame's status */

struct frame {
    uint32_t arguments[4], ip, lr, pc, status;
};
G_STATIC_ASSERT(sizeof(struct frame) == EXCEPTION_FRAME);

static uint32_t handlers[EXCEPTIONS];

void exceptions_init(void)
{
    uint32_t table = guest_word(VECTOR_TABLE_REGISTER);

    for (unsigned number = NMI; number < EXCEPTIONS; number++)
        handlers[number] = guest_word(table + 4 * number) & ~1u;
}

static void audit_frame(const struct frame *frame, uint32_t address)
{
    uint32_t registers[REGISTERS];

    for (unsigned number = 0; number < IP; number++)
        registers[number] = number < 4 ? frame->arguments[number] : guest_register(number);
    registers[IP] = frame->ip;
    registers[SP] = address + sizeof *frame + (frame->status & FRAME_PADDED ? 4 : 0);
    registers[LR] = frame->lr;
    registers[PC] = frame->pc;
    registers[STATUS] = frame->status & ~FRAME_PADDED;
    exception_frame_pushed(registers);
}

static void on_exception(unsigned, void *)
{
    unsigned number = guest_register(STATUS) & MODE_MASK;
    bool from_task = guest_register(LR) & ON_PROCESS_STACK;
    uint32_t address = guest_register(from_task ? PROCESS_SP : SP);
    const uint8_t *bytes = guest_bytes(address, EXCEPTION_FRAME);
    struct frame frame = {0};

    if (bytes)
        memcpy(&frame, bytes, sizeof frame);
    tallies_settle();
    if (from_task)
        audit_frame(&frame, address);
    if (number >= PEND_SV) {
        blocks_interrupted(frame.pc);
        ledger_enter_interrupt();
    } else {
        ledger_enter_kernel(number == SYSTEM_CALL &&
                            guest_register(SYSTEM_CALL_NUMBER) == MTSS_SYSCALL);
    }
}

static void on_return(unsigned, void *)
{
    if (guest_register(LR) >= EXCEPTION_RETURNS) {
        tallies_settle();
        ledger_leave_interrupt();
    }
}

void exceptions_watch_entry(const struct code *code)
{
    for (unsigned number = NMI; number < EXCEPTIONS; number++) {
        if (handlers[number] == qemu_plugin_tb_vaddr(code->tb)) {
            qemu_plugin_register_vcpu_tb_exec_cb(code->tb, on_exception, QEMU_READS_REGISTERS,
                                                 NULL);
            return;
        }
    }
}

void exceptions_watch_exit(const struct code *code)
{
    const uint32_t bx_lr = 0x4770;
    size_t last = code->length - 1;

    if (code->insns[last].word == bx_lr && code->insns[last].condition == ALWAYS)
        qemu_plugin_register_vcpu_insn_exec_cb(qemu_plugin_tb_get_insn(code->tb, last), on_return,
                                               QEMU_READS_REGISTERS, NULL);
}
