/* QEMU's entry into the plugin, and the hooks that both ways of counting share. */
#include <linux/mtss_probe.h>

#include "audit.h"
#include "blocks.h"
#include "clock.h"
#include "cpu_state.h"
#include "exceptions.h"
#include "guest.h"
#include "moved.h"
#include "options.h"
#include "probe.h"
#include "reference.h"
#include "results.h"
#include "trace.h"

#define EXPORT __attribute__((visibility("default")))

static void on_probe(unsigned, void *)
{
    if (!options.reference)
        cpu_state_check();
    probe_handle();
}

static void on_translate(uint64_t, struct qemu_plugin_tb *tb)
{
    size_t length = qemu_plugin_tb_n_insns(tb);
    g_autofree struct instruction *insns = g_new(struct instruction, length);
    /* QEMU translates code anew for each privilege level, so the mode holds whenever tb runs. */
    struct code code = {tb, insns, length, guest_in_user_mode()};

    decode_block(tb, insns);
    if (!code.user_mode)
        exceptions_watch_entry(&code);
    if (!code.user_mode && qemu_plugin_tb_vaddr(tb) == options.probe)
        qemu_plugin_register_vcpu_tb_exec_cb(tb, on_probe, QEMU_READS_REGISTERS, NULL);
    if (options.trace)
        trace_translate(tb);
    if (options.reference)
        reference_translate(&code);
    else
        blocks_translate(&code);
    /* Hooks run in this order, and a moved frame is the better explanation. */
    if (options.watch)
        moved_translate(&code);
    if (options.audit)
        audit_translate(&code);
    if (!code.user_mode)
        exceptions_watch_exit(&code);
}

static void on_flush(uint64_t)
{
    blocks_discard();
}

static void on_quit(uint64_t, void *)
{
    results_finish("null");
}

static void start_measuring(uint64_t id)
{
    qemu_plugin_register_vcpu_tb_trans_cb(id, on_translate);
    qemu_plugin_register_flush_cb(id, on_flush);
    qemu_plugin_register_atexit_cb(id, on_quit, NULL);
}

static void on_first_probe(unsigned cpu, void *id)
{
    exceptions_init();
    on_probe(cpu, NULL);
    qemu_plugin_reset((uintptr_t)id, start_measuring);
}

static void on_probe_uncounted(unsigned, void *)
{
    if (guest_register(0) == MTSS_PROBE_OUTPUT)
        probe_handle();
}

/* Boot counts for nobody, so it runs at full speed. So does all of a run that counts nothing. */
static void on_translate_uncounted(uint64_t id, struct qemu_plugin_tb *tb)
{
    qemu_exec_fn *hook = options.output_only ? on_probe_uncounted : on_first_probe;

    if (qemu_plugin_tb_vaddr(tb) == options.probe)
        qemu_plugin_register_vcpu_tb_exec_cb(tb, hook, QEMU_READS_REGISTERS, (void *)(uintptr_t)id);
}

static void on_cpu_ready(uint64_t, unsigned cpu)
{
    if (cpu != 0)
        g_error("the mtss plugin models one CPU");
    guest_init();
    blocks_init();
    trace_init();
}

EXPORT int qemu_plugin_version = QEMU_API_VERSION;

EXPORT int qemu_plugin_install(uint64_t id, const void *, int count, char **arguments)
{
    if (!options_parse(count, arguments))
        return -1;
    clock_hold_at_stops();
    qemu_plugin_register_vcpu_init_cb(id, on_cpu_ready);
    qemu_plugin_register_vcpu_tb_trans_cb(id, on_translate_uncounted);
    qemu_plugin_register_atexit_cb(id, on_quit, NULL);
    return 0;
}
