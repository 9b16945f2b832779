#include "areas.h"

static GSList *latest_first;

void areas_add(uint32_t low, uint32_t high, int slot)
{
    struct area area = {low, high, slot};

    latest_first = g_slist_prepend(latest_first, g_memdup2(&area, sizeof area));
}

void areas_remove(uint32_t low, uint32_t high)
{
    for (GSList *link = latest_first; link; link = link->next) {
        struct area *area = link->data;
        if (area->low == low && area->high == high) {
            latest_first = g_slist_delete_link(latest_first, link);
            g_free(area);
            return;
        }
    }
}

const struct area *areas_find(uint32_t low, uint32_t *high)
{
    for (GSList *link = latest_first; link; link = link->next) {
        const struct area *area = link->data;
        if (area->low <= low && low < area->high) {
            *high = MIN(*high, area->high);
            return area;
        }
        if (area->low > low)
            *high = MIN(*high, area->low);
    }
    return NULL;
}
