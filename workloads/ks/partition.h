/* Kernighan and Lin's exchange heuristic, with Schweikert and Kernighan's count of cut nets. */
#ifndef KS_PARTITION_H
#define KS_PARTITION_H

#include "netlist.h"

/* Makes one pass. Returns how many fewer nets are cut; at 0, nothing has changed. */
int partition_improve(struct netlist *netlist);

#endif
