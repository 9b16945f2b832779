/*
 * With -icount sleep=off, QEMU's main loop moves the clock to the next timer whenever the machine
 * runs and its CPU does not. That is meant for a guest that waits for an interrupt. But at a
 * breakpoint the CPU stops one turn of that loop before the machine does, so each stop would bring
 * the next tick forward, and change the interleaving.
 *
 * A disabled clock has no next timer. So we disable it in that turn; QEMU would do the same a
 * moment later, and enables it again when the guest goes on.
 */
#include "clock.h"

#include <glib.h>

/*
 * These are not in the plugin API, but a QEMU with loadable modules, as Debian's is, exports them.
 * They are weak so that we can say what is missing.
 */
struct qemu_notifier {
    void (*notify)(struct qemu_notifier *, void *);
    void *links[2];
};
enum qemu_clock { QEMU_GUEST_CLOCK = 1 };

[[gnu::weak]] void main_loop_poll_add_notifier(struct qemu_notifier *);
[[gnu::weak]] void *qemu_get_cpu(int index);
[[gnu::weak]] bool cpu_is_stopped(void *cpu);
[[gnu::weak]] bool runstate_is_running(void);
[[gnu::weak]] void qemu_clock_enable(enum qemu_clock, bool enabled);

/* The main loop holds QEMU's big lock from this call until it has dealt with the clock. */
static void on_main_loop_turn(struct qemu_notifier *, void *)
{
    if (runstate_is_running() && cpu_is_stopped(qemu_get_cpu(0)))
        qemu_clock_enable(QEMU_GUEST_CLOCK, false);
}

void clock_hold_at_stops(void)
{
    static struct qemu_notifier notifier = {.notify = on_main_loop_turn};

    if (!main_loop_poll_add_notifier || !qemu_get_cpu || !cpu_is_stopped || !runstate_is_running ||
        !qemu_clock_enable)
        g_error("the mtss plugin needs a QEMU that was built with --enable-modules");
    main_loop_poll_add_notifier(&notifier);
}
