/* A circuit: modules, and nets that each join several of them. Every module lies on side 0 or 1. */
#ifndef KS_NETLIST_H
#define KS_NETLIST_H

#include <stdio.h>

/* Where a net meets a module. It is in a list of each. */
struct pin {
    struct module *module;
    struct net *net;
    struct pin *next_of_module, *next_of_net;
};

struct module {
    struct pin *pins;
    int side;
    int gain;            /* For the partitioner. */
    struct module *next; /* For the partitioner. */
};

struct net {
    struct pin *pins;
    int on_side[2]; /* How many of its modules. */
};

struct netlist {
    struct module *modules;
    struct net *nets;
    int module_count, net_count;
};

/*
 * Reads the numbers of modules and of nets, then a line for each net with its distinct modules.
 * The first half of the modules start on side 0.
 */
void netlist_read(struct netlist *netlist, FILE *file);
void netlist_free(struct netlist *netlist);

/* Takes a module to the other side. */
void module_move(struct module *module);

/* How many fewer nets would be cut if the module moved. */
int module_gain(const struct module *module);

#endif
