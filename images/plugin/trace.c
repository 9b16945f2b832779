#include "trace.h"

#include "areas.h"
#include "counter.h"
#include "joint.h"
#include "json.h"
#include "member.h"
#include "options.h"

/* More than a chart can show. */
enum { INTERVALS = 1024, MAX_HOLDINGS = 4096, MAX_AREAS = 1024 };

struct holding {
    int borrower, lender;
    uint32_t low, high;
    uint64_t start, end;
};

static struct counter instructions;
static bool started;

static unsigned interval_log2;
static uint32_t depths[MTSS_MAX_SLOTS][INTERVALS]; /* the greatest plus 1, or 0 for no sample */

static struct area areas[MAX_AREAS];
static unsigned area_count;

static struct holding holdings[MAX_HOLDINGS];
static unsigned holding_count;
static uint64_t dropped_holdings;

void trace_init(void)
{
    instructions = counter_new_lasting();
}

void trace_translate(struct qemu_plugin_tb *tb)
{
    qemu_plugin_register_vcpu_tb_exec_inline_per_vcpu(tb, QEMU_ADD, instructions.entry,
                                                      qemu_plugin_tb_n_insns(tb));
}

void trace_start(void)
{
    if (!started)
        *instructions.value = 0;
    started = true;
}

uint64_t trace_now(void)
{
    return started ? *instructions.value : 0;
}

static void double_interval(void)
{
    for (unsigned slot = 0; slot < MTSS_MAX_SLOTS; slot++) {
        uint32_t *row = depths[slot];
        for (unsigned i = 0; i < INTERVALS; i++)
            row[i] = i < INTERVALS / 2 ? MAX(row[2 * i], row[2 * i + 1]) : 0;
    }
    interval_log2++;
}

void trace_depth(unsigned slot, uint32_t depth)
{
    while (trace_now() >> interval_log2 >= INTERVALS)
        double_interval();

    uint32_t *greatest = &depths[slot][trace_now() >> interval_log2];
    *greatest = MAX(*greatest, depth + 1);
}

void trace_area(uint32_t low, uint32_t high, int slot)
{
    for (unsigned i = 0; i < area_count; i++) {
        if (areas[i].low == low && areas[i].high == high && areas[i].slot == slot)
            return;
    }
    if (area_count < MAX_AREAS)
        areas[area_count++] = (struct area){low, high, slot};
}

static int longest_first(const void *left, const void *right)
{
    const struct holding *a = left, *b = right;
    uint64_t a_lasts = a->end - a->start, b_lasts = b->end - b->start;

    return (a_lasts < b_lasts) - (a_lasts > b_lasts);
}

static void keep(struct holding holding)
{
    if (holding_count == MAX_HOLDINGS) {
        qsort(holdings, holding_count, sizeof *holdings, longest_first);
        holding_count /= 2;
        dropped_holdings += holding_count;
    }
    holdings[holding_count++] = holding;
}

void trace_holding(unsigned slot, uint32_t low, uint32_t high, uint64_t since)
{
    /* A run that was extended in place may span the stacks of several lenders. */
    while (options.trace && low < high) {
        uint32_t end = high;
        const struct area *area = areas_find(low, &end);
        if (area)
            keep((struct holding){slot, area->slot, low, end, since, trace_now()});
        low = end;
    }
}

static void write_depths(GString *json, unsigned slot)
{
    bool any = false;

    for (uint64_t i = 0; i < INTERVALS; i++) {
        if (!depths[slot][i])
            continue;
        if (!any)
            json_open_slot(json, slot, '[');
        any = true;
        JSON_ROW(json, i << interval_log2, depths[slot][i] - 1);
    }
    if (any)
        json_close(json, ']');
}

void trace_write(GString *json)
{
    if (!options.trace) {
        json_literal(json, "trace", "null");
        return;
    }
    json_open(json, "trace", '{');
    json_number(json, "interval", (int64_t)1 << interval_log2);
    json_number(json, "end", trace_now());
    json_number(json, "dropped_holdings", dropped_holdings);
    json_number(json, "joint_peak_bytes", joint_peak());

    json_open(json, "depths", '{');
    for (unsigned slot = 0; slot < MTSS_MAX_SLOTS; slot++)
        write_depths(json, slot);
    json_close(json, '}');

    json_open(json, "areas", '[');
    for (const struct area *area = areas; area < areas + area_count; area++)
        JSON_ROW(json, area->slot, area->low, area->high);
    json_close(json, ']');

    json_open(json, "holdings", '[');
    for (const struct holding *h = holdings; h < holdings + holding_count; h++)
        JSON_ROW(json, h->borrower, h->lender, h->low, h->high, h->start, h->end);
    json_close(json, ']');
    json_close(json, '}');
}
