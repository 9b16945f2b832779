#include "partition.h"

#include <limits.h>
#include <stddef.h>

/* Two modules to exchange, as the links that point at them in their sides' lists. */
struct pair {
    struct module **link[2];
    int gain;
};

static void push(struct module **list, struct module *module)
{
    module->next = *list;
    *list = module;
}

static struct module *take(struct module **link)
{
    struct module *module = *link;

    *link = module->next;
    return module;
}

/* A net that joins the two stays cut: this is what their own gains wrongly promise for it. */
static int shared_gain(const struct module *a, const struct module *b)
{
    int gain = 0;

    for (const struct pin *pin = a->pins; pin; pin = pin->next_of_module) {
        const struct net *net = pin->net;

        for (const struct pin *other = net->pins; other; other = other->next_of_net) {
            if (other->module == b)
                gain += (net->on_side[0] == 1) + (net->on_side[1] == 1);
        }
    }
    return gain;
}

static struct pair best_pair(struct module *unmoved[2])
{
    struct pair best = {.gain = INT_MIN};

    for (struct module **a = &unmoved[0]; *a; a = &(*a)->next) {
        for (struct module **b = &unmoved[1]; *b; b = &(*b)->next) {
            int gain = (*a)->gain + (*b)->gain;

            if (gain <= best.gain)
                continue;
            gain -= shared_gain(*a, *b);
            if (gain > best.gain)
                best = (struct pair){{a, b}, gain};
        }
    }
    return best;
}

static void update_neighbours(const struct module *module)
{
    for (const struct pin *pin = module->pins; pin; pin = pin->next_of_module) {
        for (const struct pin *other = pin->net->pins; other; other = other->next_of_net)
            other->module->gain = module_gain(other->module);
    }
}

/* Exchanges every module once, best pair first, then undoes all that followed the best state. */
int partition_improve(struct netlist *netlist)
{
    struct module *unmoved[2] = {NULL, NULL}, *moved = NULL, *best_moved = NULL;
    int gain = 0, best_gain = 0;

    for (int i = 0; i < netlist->module_count; i++) {
        struct module *module = &netlist->modules[i];

        module->gain = module_gain(module);
        push(&unmoved[module->side], module);
    }
    while (unmoved[0] && unmoved[1]) {
        struct pair pair = best_pair(unmoved);

        for (int side = 0; side < 2; side++) {
            push(&moved, take(pair.link[side]));
            module_move(moved);
            update_neighbours(moved);
        }
        gain += pair.gain;
        if (gain > best_gain) {
            best_gain = gain;
            best_moved = moved;
        }
    }
    while (moved != best_moved)
        module_move(take(&moved));
    return best_gain;
}
