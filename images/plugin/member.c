#include "member.h"

struct member *current;

static struct member members[MEMBERS];
static unsigned members_in_slot[MTSS_MAX_SLOTS];

struct member *member_find(uint32_t id)
{
    return id < MEMBERS && members[id].id ? &members[id] : NULL;
}

struct member *member_join(uint32_t id, uint32_t slot, uint32_t text)
{
    if (id == 0 || id >= MEMBERS || slot >= MTSS_MAX_SLOTS)
        return NULL;
    members[id] = (struct member){
        .id = id,
        .slot = slot,
        .text = text,
        .is_main = members_in_slot[slot]++ == 0,
        .segments = g_ptr_array_new_with_free_func(g_free),
        .chain = g_ptr_array_new(),
    };
    return &members[id];
}

void member_leave(struct member *member)
{
    members_in_slot[member->slot]--;
    g_ptr_array_unref(member->segments);
    g_ptr_array_unref(member->chain);
    *member = (struct member){0};
    if (current == member)
        current = NULL;
}
