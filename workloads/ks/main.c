/*
 * ks: divides a circuit into equal halves that few nets cross, by the Kernighan-Schweikert
 * heuristic.
 * Verified by counting afresh after each pass: the halves are equal, and the cut has shrunk by
 * exactly the gain that the pass worked out.
 */
#include "../common/files.h"
#include "partition.h"

#define NETS_PER_MODULE 2
#define SCATTER         37 /* A prime that divides no module count. */

/* A net joins 2 to 4 modules that are close in a ring; the modules' numbers hide that ring. */
static FILE *create_circuit(int modules)
{
    FILE *file = create_file("circuit.txt");
    uint32_t seed = 1972;

    fprintf(file, "%d %d\n", modules, NETS_PER_MODULE * modules);
    for (int net = 0; net < NETS_PER_MODULE * modules; net++) {
        int place = random_below(&seed, modules);

        for (int pins = 2 + random_below(&seed, 3); pins > 0; pins--) {
            fprintf(file, pins > 1 ? "%d " : "%d\n", place * SCATTER % modules);
            place += 1 + random_below(&seed, 8);
        }
    }
    rewind(file);
    return file;
}

static int count_cut(const struct netlist *netlist)
{
    int cut = 0;

    for (int i = 0; i < netlist->net_count; i++) {
        const struct pin *first = netlist->nets[i].pins, *pin = first;

        while (pin && pin->module->side == first->module->side)
            pin = pin->next_of_net;
        cut += pin != NULL;
    }
    return cut;
}

static int count_second_half(const struct netlist *netlist)
{
    int count = 0;

    for (int i = 0; i < netlist->module_count; i++)
        count += netlist->modules[i].side;
    return count;
}

int main(int argc, char **argv)
{
    FILE *file = create_circuit(input_size(argc, argv, 120, 260));
    struct netlist netlist;
    int first_cut, cut, gain, passes = 0;

    netlist_read(&netlist, file);
    must_close(file);
    cut = first_cut = count_cut(&netlist);
    do {
        gain = partition_improve(&netlist);
        cut -= gain;
        passes++;
        VERIFY(count_cut(&netlist) == cut);
        VERIFY(2 * count_second_half(&netlist) == netlist.module_count);
    } while (gain > 0);
    VERIFY(cut < first_cut);
    printf("ks: %d modules, %d nets, cut from %d to %d in %d passes\n", netlist.module_count,
           netlist.net_count, first_cut, cut, passes);
    netlist_free(&netlist);
    return 0;
}
