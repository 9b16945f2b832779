#include "probe.h"

#include <linux/mtss_probe.h>

#include "areas.h"
#include "audit.h"
#include "guest.h"
#include "ledger.h"
#include "moved.h"
#include "output.h"
#include "pointers.h"
#include "results.h"
#include "stack.h"
#include "tallies.h"
#include "trace.h"

static bool has_members;

static void leave(struct member *member)
{
    tallies_settle();
    audit_leave(member);
    pointers_leave(member);
    stack_revoke(member, 0, UINT32_MAX);
    member_leave(member);
}

static void join(uint32_t id, uint32_t slot, uint32_t text)
{
    struct member *old = member_find(id);
    bool was_current = old && old == current;

    if (old)
        leave(old);

    struct member *member = member_join(id, slot, text);
    if (!member)
        return;
    if (was_current)
        current = member;
    has_members = true;
    ledger_open(slot);
    trace_start();
}

static void change_segments(enum mtss_probe_event event, struct member *member, uint32_t low,
                            uint32_t high)
{
    if (event == MTSS_PROBE_REVOKE) {
        audit_revoke(member, low, high);
        stack_revoke(member, low, high);
        return;
    }
    audit_grant(member, low, high);
    if (event == MTSS_PROBE_SEGMENT) {
        audit_open(member, high);
        stack_add_segment(member, low, high);
    } else {
        stack_extend(member, low, high);
    }
}

void probe_handle(void)
{
    enum mtss_probe_event event = guest_register(0);
    uint32_t a = guest_register(1), b = guest_register(2), c = guest_register(3);

    if (results_finished && event != MTSS_PROBE_OUTPUT)
        return;
    switch (event) {
    case MTSS_PROBE_SWITCH:
        tallies_settle();
        pointers_switch();
        current = member_find(a);
        break;
    case MTSS_PROBE_JOIN:
        join(a, b, c);
        break;
    case MTSS_PROBE_LEAVE:
        if (member_find(a))
            leave(member_find(a));
        break;
    case MTSS_PROBE_AREA:
        areas_add(a, b, c);
        audit_area(a, b);
        trace_area(a, b, c);
        if (!has_members)
            pointers_cover(a, b);
        break;
    case MTSS_PROBE_AREA_END:
        areas_remove(a, b);
        audit_area_end(a, b);
        break;
    case MTSS_PROBE_SEGMENT:
    case MTSS_PROBE_EXTEND:
    case MTSS_PROBE_REVOKE:
        if (member_find(a) && b < c)
            change_segments(event, member_find(a), b, c);
        break;
    case MTSS_PROBE_UNWIND:
        if (member_find(a) == current)
            stack_sample(b);
        break;
    case MTSS_PROBE_STOW:
        if (member_find(a)) {
            audit_stow(member_find(a));
            pointers_expire(member_find(a));
        }
        break;
    case MTSS_PROBE_FETCH:
        if (member_find(a)) {
            audit_fetch(member_find(a));
            moved_forget(member_find(a));
        }
        break;
    case MTSS_PROBE_MOVED:
        if (member_find(a))
            moved_add(member_find(a), b, c);
        break;
    case MTSS_PROBE_SHARE_LOCALS:
        if (member_find(a))
            member_find(a)->shares_locals = true;
        break;
    case MTSS_PROBE_SWAPPING:
        tallies_settle();
        ledger_swapping = a;
        break;
    case MTSS_PROBE_OUTPUT:
        moved_read(b, c);
        output_append(a, b, c);
        break;
    }
}
