#include "profile.h"

#include "json.h"
#include "member.h"

static GHashTable *costs_by_offset[MTSS_MAX_SLOTS];

void profile_add(unsigned slot, uint32_t offset, const struct cost *each, uint64_t times)
{
    if (!costs_by_offset[slot])
        costs_by_offset[slot] = g_hash_table_new(NULL, NULL);

    struct cost *sum = g_hash_table_lookup(costs_by_offset[slot], GUINT_TO_POINTER(offset));
    if (!sum) {
        sum = g_new0(struct cost, 1);
        g_hash_table_insert(costs_by_offset[slot], GUINT_TO_POINTER(offset), sum);
    }
    cost_add(sum, each, times);
}

static void write_entry(void *offset, void *value, void *json)
{
    const struct cost *sum = value;

    JSON_ROW(json, GPOINTER_TO_UINT(offset), sum->instructions, sum->cycles, sum->checks);
}

void profile_write(GString *json)
{
    json_open(json, "profile", '{');
    for (unsigned slot = 0; slot < MTSS_MAX_SLOTS; slot++) {
        if (!costs_by_offset[slot])
            continue;
        json_open_slot(json, slot, '[');
        g_hash_table_foreach(costs_by_offset[slot], write_entry, json);
        json_close(json, ']');
    }
    json_close(json, '}');
}
