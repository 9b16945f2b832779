#include "pointers.h"

#include "stack.h"

struct pointer {
    uint32_t value;
    const struct member *owner; /* NULL for none */
};

struct hold {
    const struct member *receiver;
    struct pointer pointer;
};

static uint32_t covered_low = UINT32_MAX, covered_high;

/* The pointer that was last stored at each place: see place_of(). */
static GHashTable *stored;

static GSList *all_holds;

/* What the kernel loaded last, and so may have in its registers. */
static struct pointer in_kernel[16];
static unsigned kernel_loads;

void pointers_cover(uint32_t low, uint32_t high)
{
    covered_low = MIN(covered_low, low);
    covered_high = MAX(covered_high, high);
    if (!stored)
        stored = g_hash_table_new_full(NULL, NULL, NULL, g_free);
}

static bool is_covered(uint32_t address)
{
    return address >= covered_low && address < covered_high;
}

/* A segment may also lie on the heap, in memory that other programs had before. */
static bool is_in_stack(uint32_t address)
{
    return is_covered(address) || stack_segment_at(current, address);
}

/* While tasks swap, each has its own bytes at an address of the stacks. */
static void *place_of(uint32_t address)
{
    return (void *)((uintptr_t)(is_in_stack(address) ? current->slot + 1 : 0) << 32 | address);
}

const struct member *pointers_target(uint32_t address)
{
    for (GSList *link = all_holds; link; link = link->next) {
        const struct hold *hold = link->data;

        if (are_siblings(hold->receiver, current) && stack_is_live(hold->pointer.owner, address))
            return hold->pointer.owner;
    }
    return NULL;
}

/* Returns whose frame the current member means by a value that is in one of its registers. */
static const struct member *owner_meant(uint32_t value)
{
    const struct member *target = pointers_target(value);

    if (target)
        return target;
    if (stack_is_live(current, value))
        return current;
    for (unsigned id = 1; id < MEMBERS && !stack_segment_at(current, value); id++) {
        const struct member *member = member_find(id);

        if (member && are_siblings(member, current) && stack_is_live(member, value))
            return member;
    }
    return NULL;
}

static const struct member *owner_copied(uint32_t value)
{
    for (unsigned age = 1; age <= MIN(kernel_loads, G_N_ELEMENTS(in_kernel)); age++) {
        const struct pointer *loaded = &in_kernel[(kernel_loads - age) % G_N_ELEMENTS(in_kernel)];

        if (loaded->value == value)
            return loaded->owner;
    }
    return NULL;
}

static void note_store(uint32_t address, struct pointer pointer)
{
    /* A program's pointers in its own frames are the most common by far, and need no record. */
    if (!pointer.owner || (is_in_stack(address) && are_siblings(pointer.owner, current)))
        g_hash_table_remove(stored, place_of(address));
    else
        g_hash_table_insert(stored, place_of(address), g_memdup2(&pointer, sizeof pointer));
}

/* Of the pointers into one segment, the highest lives longest, and stands for them all. */
static void note_hold(struct pointer pointer)
{
    const struct segment *segment = stack_segment_at(pointer.owner, pointer.value);

    for (GSList *link = all_holds; link; link = link->next) {
        struct hold *hold = link->data;

        if (hold->receiver == current && hold->pointer.owner == pointer.owner &&
            stack_segment_at(pointer.owner, hold->pointer.value) == segment) {
            hold->pointer.value = MAX(hold->pointer.value, pointer.value);
            return;
        }
    }
    struct hold hold = {current, pointer};
    all_holds = g_slist_prepend(all_holds, g_memdup2(&hold, sizeof hold));
}

static __attribute__((noinline)) void follow_pointer(uint32_t address, uint32_t value, bool store,
                                                     bool user_mode)
{
    if (store) {
        note_store(address,
                   (struct pointer){value, user_mode ? owner_meant(value) : owner_copied(value)});
        return;
    }

    const struct pointer *found = g_hash_table_lookup(stored, place_of(address));
    const struct member *owner = found && found->value == value ? found->owner : NULL;

    if (!user_mode)
        in_kernel[kernel_loads++ % G_N_ELEMENTS(in_kernel)] =
            (struct pointer){value, owner ? owner : owner_meant(value)};
    else if (owner && !are_siblings(owner, current) && stack_is_live(owner, value))
        note_hold(*found);
}

void pointers_follow(uint32_t address, uint32_t value, bool store, bool user_mode)
{
    if (is_covered(value))
        follow_pointer(address, value, store, user_mode);
}

void pointers_overwrite(uint32_t address, uint32_t value)
{
    if (is_covered(value))
        g_hash_table_remove(stored, GUINT_TO_POINTER(address));
}

void pointers_switch(void)
{
    kernel_loads = 0;
}

static void drop_holds(const struct member *member, bool all)
{
    for (GSList **link = &all_holds; *link;) {
        struct hold *hold = (*link)->data;
        bool gone = hold->pointer.owner == member
                        ? all || !stack_is_live(member, hold->pointer.value)
                        : all && hold->receiver == member;

        if (gone) {
            *link = g_slist_delete_link(*link, *link);
            g_free(hold);
        } else {
            link = &(*link)->next;
        }
    }
}

void pointers_expire(const struct member *owner)
{
    drop_holds(owner, false);
}

static gboolean is_of_member(void *, void *pointer, void *member)
{
    return ((const struct pointer *)pointer)->owner == member;
}

void pointers_leave(const struct member *member)
{
    drop_holds(member, true);
    pointers_switch();
    if (stored)
        g_hash_table_foreach_remove(stored, is_of_member, (void *)member);
}

bool pointers_any_held(void)
{
    return all_holds;
}

bool pointers_held(const struct member *owner)
{
    for (GSList *link = all_holds; link; link = link->next) {
        const struct hold *hold = link->data;

        if (are_siblings(hold->receiver, current) && are_siblings(hold->pointer.owner, owner))
            return true;
    }
    return false;
}
