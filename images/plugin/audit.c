#include "audit.h"

#include "exception_frame.h"
#include "guest.h"
#include "moved.h"
#include "options.h"
#include "owners.h"
#include "stack.h"
#include "stowed.h"
#include "violation.h"

/*
 * Live bytes that a member lost. That is in order if it never goes back to those frames: the
 * kernel is stopping it, or sending it to its handler.
 */
static struct loss {
    uint32_t address; /* 0 for none */
    uint32_t sp;      /* at the time: an interrupt may sample a later one before the member runs */
    int taker_slot;
} losses[MEMBERS];

/* The adjoining words of another member's stack that the kernel last touched in this visit. */
static struct span {
    uint32_t low, high;
} kernel_span;

static int slot_of(const struct member *member)
{
    return member ? (int)member->slot : NO_SLOT;
}

/* Returns the member that owns the address, or else a stowed one whose frames lie there. */
static const struct member *member_at(uint32_t address)
{
    if (owner_of(address) != UNOWNED)
        return member_find(owner_of(address));
    for (unsigned id = 1; id < MEMBERS; id++) {
        const struct member *member = member_find(id);

        if (member && member != current && stack_is_live(member, address) &&
            !moved_away(member, address))
            return member;
    }
    return NULL;
}

/* An access to another's live frame is most likely meant, unless the task has overflowed. */
static bool is_through_pointer(const struct member *owner, uint32_t address)
{
    uint32_t sp = guest_in_user_mode() ? guest_register(SP) : current->sp;

    return owner && stack_is_live(owner, address) && stack_segment_at(current, sp);
}

static void report_access(const char *kind, uint32_t access, uint32_t address, void *pc)
{
    const struct member *owner = member_at(address);

    violation_report(&(struct violation){
        .kind = kind,
        .address = address,
        .store = qemu_plugin_mem_is_store(access),
        .pc = GPOINTER_TO_UINT(pc),
        .member = current,
        .other_slot = slot_of(owner),
        .through_pointer = is_through_pointer(owner, address),
    });
}

/* Outside the group's memory, only the frames of a stack that has left its segment are wrong. */
static bool in_stray_frames(uint32_t address)
{
    uint32_t sp = guest_register(SP);
    const struct segment *segment = stack_innermost(current);

    return segment && !stack_segment_at(current, sp) && sp <= address && address < segment->low;
}

static bool in_shared_frames(uint32_t address)
{
    const struct member *owner = member_find(owner_of(address));

    return is_through_pointer(owner, address) &&
           (owner->shares_locals || are_siblings(owner, current));
}

static __attribute__((noinline)) void judge_access(uint32_t access, uint32_t address, void *pc)
{
    if (owner_of(address) == NOT_STACK) {
        if (in_stray_frames(address))
            report_access("stray-stack", access, address, pc);
    } else if (!in_shared_frames(address)) {
        report_access("foreign-access", access, address, pc);
    }
}

static void on_user_access(unsigned, uint32_t access, uint64_t address, void *pc)
{
    uint8_t owner = owner_of(address);

    if (current && owner != current->id && (owner != NOT_STACK || current->astray))
        judge_access(access, address, pc);
}

static void on_access_through_sp(unsigned, uint32_t access, uint64_t address, void *pc)
{
    uint8_t owner = owner_of(address);

    if (!current || owner == current->id)
        return;
    if (owner != NOT_STACK)
        report_access("foreign-access", access, address, pc);
    else if (!stack_segment_at(current, address))
        report_access("stray-stack", access, address, pc);
}

/*
 * The kernel keeps its books in other members' stacks: in the headers of their segments, and in the
 * words of their frames that hold a saved limit or the header of a signal stack. Anything that is
 * not a word, or goes on for longer than a header, is a frame or a buffer.
 */
static __attribute__((noinline)) void judge_kernel_access(uint32_t access, uint32_t address,
                                                          void *pc)
{
    const struct member *owner = member_find(owner_of(address));
    const struct segment *segment = owner ? stack_segment_at(owner, address) : NULL;

    if (!segment || are_siblings(owner, current) || address >= segment->high - MTSS_HEADER_BYTES ||
        (owner->shares_locals && in_shared_frames(address)))
        return;
    if (address + 4 < kernel_span.low || address > kernel_span.high)
        kernel_span = (struct span){address, address};
    kernel_span.low = MIN(kernel_span.low, address);
    kernel_span.high = MAX(kernel_span.high, address + 4);

    bool is_word = qemu_plugin_mem_size_shift(access) == 2;
    if (!is_word || kernel_span.high - kernel_span.low > MTSS_HEADER_BYTES)
        report_access("kernel", access, address, pc);
}

static void on_kernel_access(unsigned, uint32_t access, uint64_t address, void *pc)
{
    uint8_t owner = owner_of(address);

    if (owner != NOT_STACK && current && owner != current->id)
        judge_kernel_access(access, address, pc);
}

static qemu_access_fn *watcher_of(const struct instruction *insn, bool user_mode)
{
    if (!accesses_memory(insn) || (insn->base == PC && !insn->indexed))
        return NULL;
    if (!user_mode)
        return insn->base == SP ? NULL : on_kernel_access;
    return insn->base == SP && !insn->indexed ? on_access_through_sp : on_user_access;
}

void audit_translate(const struct code *code)
{
    exception_frame_translate(code);
    for (size_t i = 0; i < code->length; i++) {
        struct qemu_plugin_insn *handle = qemu_plugin_tb_get_insn(code->tb, i);
        qemu_access_fn *watcher = watcher_of(&code->insns[i], code->user_mode);

        if (watcher)
            qemu_plugin_register_vcpu_mem_cb(handle, watcher, QEMU_READS_REGISTERS,
                                             QEMU_LOADS_AND_STORES,
                                             GUINT_TO_POINTER(qemu_plugin_insn_vaddr(handle)));
    }
}

void audit_area(uint32_t low, uint32_t high)
{
    if (options.audit)
        owners_transfer(low, high, NOT_STACK, UNOWNED);
}

void audit_area_end(uint32_t low, uint32_t high)
{
    if (options.audit)
        owners_forget(low, high);
}

void audit_grant(const struct member *member, uint32_t low, uint32_t high)
{
    if (!options.audit)
        return;
    for (uint32_t address = low; address < high; address++) {
        const struct member *owner = member_find(owner_of(address));
        if (owner && owner != member) {
            violation_report(&(struct violation){
                .kind = "double-grant",
                .address = address,
                .pc = options.probe,
                .member = member,
                .other_slot = owner->slot,
            });
            return;
        }
    }
    owners_transfer(low, high, UNOWNED, member->id);
}

void audit_open(const struct member *member, uint32_t high)
{
    /* A handler that is started again has the same sp as before, but goes back to no frame. */
    if (losses[member->id].sp == high - MTSS_HEADER_BYTES)
        losses[member->id].address = 0;
}

void audit_revoke(const struct member *member, uint32_t low, uint32_t high)
{
    if (!options.audit)
        return;
    if (stack_is_live(member, high - 1))
        losses[member->id] = (struct loss){high - 1, member->sp, slot_of(current)};
    owners_transfer(low, high, member->id, UNOWNED);
}

static void disown(const struct member *member)
{
    for (unsigned i = 0; options.audit && i < member->segments->len; i++) {
        const struct segment *segment = member->segments->pdata[i];
        owners_transfer(segment->low, segment->high, member->id, UNOWNED);
    }
}

void audit_leave(const struct member *member)
{
    disown(member);
    losses[member->id].address = 0;
}

void audit_stow(const struct member *member)
{
    if (options.audit)
        stowed_remember(member);
    disown(member);
}

void audit_fetch(const struct member *member)
{
    uint32_t changed = stowed_compare(member);

    if (changed)
        violation_report(&(struct violation){
            .kind = "changed-frame",
            .address = changed,
            .pc = options.probe,
            .member = member,
            .other_slot = NO_SLOT,
        });
    for (unsigned i = 0; i < member->segments->len; i++) {
        const struct segment *segment = member->segments->pdata[i];
        audit_grant(member, segment->low, segment->high);
    }
}

void audit_resume(uint32_t pc, uint32_t sp)
{
    kernel_span = (struct span){0};
    if (!current)
        return;

    struct loss loss = losses[current->id];
    losses[current->id].address = 0;
    if (loss.address && sp == loss.sp)
        violation_report(&(struct violation){
            .kind = "live-revoke",
            .address = loss.address,
            .pc = pc,
            .member = current,
            .other_slot = loss.taker_slot,
        });
    exception_frame_popped(pc, sp);
}
