#include "netlist.h"

#include "../common/resources.h"

static void attach(struct net *net, struct module *module)
{
    struct pin *pin = allocate(sizeof *pin);

    *pin = (struct pin){module, net, module->pins, net->pins};
    module->pins = net->pins = pin;
    net->on_side[module->side]++;
}

void netlist_read(struct netlist *netlist, FILE *file)
{
    char line[80];

    VERIFY(fscanf(file, "%d %d ", &netlist->module_count, &netlist->net_count) == 2);
    netlist->modules = allocate_zeroed(netlist->module_count, sizeof(struct module));
    netlist->nets = allocate_zeroed(netlist->net_count, sizeof(struct net));
    for (int i = netlist->module_count / 2; i < netlist->module_count; i++)
        netlist->modules[i].side = 1;
    for (int i = 0; i < netlist->net_count; i++) {
        VERIFY(fgets(line, sizeof line, file) != NULL);
        for (char *field = strtok(line, " \n"); field; field = strtok(NULL, " \n")) {
            int module = atoi(field);

            VERIFY(module >= 0 && module < netlist->module_count);
            attach(&netlist->nets[i], &netlist->modules[module]);
        }
    }
}

void netlist_free(struct netlist *netlist)
{
    for (int i = 0; i < netlist->net_count; i++) {
        for (struct pin *pin = netlist->nets[i].pins, *next; pin; pin = next) {
            next = pin->next_of_net;
            free(pin);
        }
    }
    free(netlist->modules);
    free(netlist->nets);
}

void module_move(struct module *module)
{
    for (struct pin *pin = module->pins; pin; pin = pin->next_of_module) {
        pin->net->on_side[module->side]--;
        pin->net->on_side[!module->side]++;
    }
    module->side = !module->side;
}

int module_gain(const struct module *module)
{
    int gain = 0;

    for (const struct pin *pin = module->pins; pin; pin = pin->next_of_module)
        gain += (pin->net->on_side[module->side] == 1) - (pin->net->on_side[!module->side] == 0);
    return gain;
}
