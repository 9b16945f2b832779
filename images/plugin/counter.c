#include "counter.h"

enum { COUNTERS_PER_BOARD = 4096 };

static GSList *boards;
static size_t unused; /* in the first of them */

static struct counter counter_at(struct qemu_plugin_scoreboard *board, size_t index)
{
    uint64_t *values = qemu_plugin_scoreboard_find(board, 0);

    return (struct counter){{board, index * sizeof *values}, &values[index]};
}

struct counter counter_new_lasting(void)
{
    return counter_at(qemu_plugin_scoreboard_new(sizeof(uint64_t)), 0);
}

struct counter counter_new(void)
{
    if (unused == 0) {
        unused = COUNTERS_PER_BOARD;
        boards = g_slist_prepend(boards, qemu_plugin_scoreboard_new(unused * sizeof(uint64_t)));
    }
    return counter_at(boards->data, --unused);
}

void counters_discard(void)
{
    g_clear_slist(&boards, (GDestroyNotify)qemu_plugin_scoreboard_free);
    unused = 0;
}
