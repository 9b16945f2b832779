#include "moved.h"

#include "areas.h"
#include "guest.h"
#include "ledger.h"
#include "options.h"
#include "pointers.h"
#include "stack.h"
#include "violation.h"

struct absence {
    const struct member *holder;
    uint32_t low, high;
};

static GSList *absences;

/* These enclose all absences, so that most accesses cost one comparison. */
static uint32_t absent_low = UINT32_MAX, absent_high;

void moved_add(const struct member *holder, uint32_t low, uint32_t high)
{
    struct absence absence = {holder, low, high};

    if (!options.watch)
        return;
    absences = g_slist_prepend(absences, g_memdup2(&absence, sizeof absence));
    absent_low = MIN(absent_low, low);
    absent_high = MAX(absent_high, high);
}

void moved_forget(const struct member *holder)
{
    absent_low = UINT32_MAX;
    absent_high = 0;
    for (GSList **link = &absences; *link;) {
        struct absence *absence = (*link)->data;

        if (absence->holder == holder) {
            *link = g_slist_delete_link(*link, *link);
            g_free(absence);
        } else {
            absent_low = MIN(absent_low, absence->low);
            absent_high = MAX(absent_high, absence->high);
            link = &(*link)->next;
        }
    }
}

bool moved_away(const struct member *member, uint32_t address)
{
    for (GSList *link = absences; link; link = link->next) {
        const struct absence *absence = link->data;

        if (are_siblings(absence->holder, member) && absence->low <= address &&
            address < absence->high)
            return true;
    }
    return false;
}

static bool in_segments_of_program(uint32_t address)
{
    if (stack_segment_at(current, address))
        return true;
    for (unsigned id = 1; id < MEMBERS; id++) {
        const struct member *member = member_find(id);

        if (member && are_siblings(member, current) && stack_segment_at(member, address))
            return true;
    }
    return false;
}

/*
 * Several programs may have frames at one address, and an access does not show which it meant. A
 * pointer that the task was given does. Failing that, its own frame counts first, and then that of
 * the task in whose stack the address lies.
 */
static __attribute__((noinline)) void judge_touch(uint32_t low, uint32_t high, bool store,
                                                  uint32_t pc)
{
    struct violation found = {.store = store, .pc = pc, .member = current};

    if (high - low == 1 && !pointers_any_held() && stack_segment_at(current, low))
        return;
    for (GSList *link = absences; link; link = link->next) {
        const struct absence *absence = link->data;
        uint32_t address = MAX(low, absence->low), end = high;

        if (address >= MIN(high, absence->high))
            continue;
        bool also_own = in_segments_of_program(address);
        if (!pointers_held(absence->holder) && (also_own || pointers_target(address)))
            continue;
        const struct area *area = areas_find(address, &end);
        if (found.kind && !(area && area->slot == (int)absence->holder->slot))
            continue;
        found.kind = also_own ? "covered-frame" : "moved-frame";
        found.address = address;
        found.other_slot = absence->holder->slot;
    }
    if (found.kind)
        violation_report(&found);
}

void moved_read(uint32_t address, uint32_t bytes)
{
    if (current && absences)
        judge_touch(address, address + bytes, false, options.probe);
}

static void follow_word(uint32_t access, uint32_t address, bool user_mode)
{
    if (qemu_plugin_mem_size_shift(access) == 2)
        pointers_follow(address, qemu_plugin_mem_get_value(access).word,
                        qemu_plugin_mem_is_store(access), user_mode);
}

static void watch_access(uint32_t access, uint32_t address, void *pc, bool user_mode)
{
    if (address >= absent_low && address < absent_high)
        judge_touch(address, address + 1, qemu_plugin_mem_is_store(access), GPOINTER_TO_UINT(pc));
    follow_word(access, address, user_mode);
}

static void on_task_access(unsigned, uint32_t access, uint64_t address, void *pc)
{
    if (current)
        watch_access(access, address, pc, true);
}

static void on_own_frame_access(unsigned, uint32_t access, uint64_t address, void *)
{
    if (current)
        follow_word(access, address, true);
}

static void on_private_kernel_access(unsigned, uint32_t access, uint64_t address, void *)
{
    if (qemu_plugin_mem_is_store(access) && qemu_plugin_mem_size_shift(access) == 2)
        pointers_overwrite(address, qemu_plugin_mem_get_value(access).word);
}

/* MTSS's own part of the kernel is what moves the frames. */
static void on_system_call_access(unsigned cpu, uint32_t access, uint64_t address, void *pc)
{
    if (current && !ledger_swapping && !current->in_mtss_call)
        watch_access(access, address, pc, false);
    else
        on_private_kernel_access(cpu, access, address, pc);
}

static qemu_access_fn *touch_watcher_of(const struct instruction *insn, bool user_mode)
{
    if (!accesses_memory(insn) || (insn->base == PC && !insn->indexed))
        return NULL;
    if (insn->base != SP)
        return user_mode ? on_task_access : on_system_call_access;
    if (user_mode)
        return on_own_frame_access;
    return insn->operation == OP_STORE ? on_private_kernel_access : NULL;
}

void moved_translate(const struct code *code)
{
    for (size_t i = 0; i < code->length; i++) {
        struct qemu_plugin_insn *handle = qemu_plugin_tb_get_insn(code->tb, i);
        qemu_access_fn *watcher = touch_watcher_of(&code->insns[i], code->user_mode);

        if (watcher)
            qemu_plugin_register_vcpu_mem_cb(handle, watcher, QEMU_READS_REGISTERS,
                                             QEMU_LOADS_AND_STORES,
                                             GUINT_TO_POINTER(qemu_plugin_insn_vaddr(handle)));
    }
}
