#include "exception_frame.h"

#include "guest.h"
#include "options.h"
#include "owners.h"
#include "stack.h"
#include "violation.h"

G_STATIC_ASSERT(sizeof(void *) == sizeof(uint64_t));

/* Another segment of the same member will not do: the frame would land on that segment's header. */
static void judge_frame(const struct segment *segment, uint32_t sp, uint32_t pc,
                        const uint32_t *registers)
{
    uint32_t high = sp & ~7u;

    if (segment && segment->low + EXCEPTION_FRAME <= high)
        return;

    uint32_t address = (segment ? MIN(segment->low, high) : high) - 4;
    const struct member *owner = member_find(owner_of(address));
    violation_report(&(struct violation){
        .kind = "exception-frame",
        .address = address,
        .store = true,
        .pc = pc,
        .member = current,
        .other_slot = owner ? (int)owner->slot : NO_SLOT,
        .registers = registers,
    });
}

/* Once sp is outside all segments, the first real access tells more. */
static void on_sp_moving(unsigned, void *pc_and_drop)
{
    uint32_t sp = guest_register(SP) - (uint32_t)(uintptr_t)pc_and_drop;
    const struct segment *segment = current ? stack_segment_at(current, sp) : NULL;

    if (segment)
        judge_frame(segment, sp, (uintptr_t)pc_and_drop >> 32, NULL);
}

static void watch_sp(const struct code *code, size_t index, uint32_t about_to_drop)
{
    struct qemu_plugin_insn *handle = qemu_plugin_tb_get_insn(code->tb, index);
    uintptr_t pc_and_drop = qemu_plugin_insn_vaddr(handle) << 32 | about_to_drop;

    qemu_plugin_register_vcpu_insn_exec_cb(handle, on_sp_moving, QEMU_READS_REGISTERS,
                                           (void *)pc_and_drop);
}

void exception_frame_translate(const struct code *code)
{
    for (size_t i = 0; EXCEPTION_FRAME > 0 && code->user_mode && i < code->length; i++) {
        /* The block before may have ended as it replaced sp. */
        if (i == 0 || code->insns[i - 1].stack == STACK_REPLACED)
            watch_sp(code, i, 0);
        if (code->insns[i].stack == STACK_LOWERED)
            watch_sp(code, i, code->insns[i].lowers_by);
    }
}

void exception_frame_pushed(const uint32_t *registers)
{
    if (options.audit || options.watch)
        stack_sample(registers[SP]);
    if (options.audit && current)
        judge_frame(stack_segment_at(current, registers[SP]), registers[SP], registers[PC],
                    registers);
}

void exception_frame_popped(uint32_t pc, uint32_t sp)
{
    if (EXCEPTION_FRAME > 0 && options.audit && current)
        judge_frame(stack_segment_at(current, sp), sp, pc, NULL);
}
