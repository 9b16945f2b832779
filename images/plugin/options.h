/* The plugin's arguments. testbed/machine/plugin.py describes them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct options {
    char *folder;
    char *notify;
    uint32_t probe;
    uint32_t notify_seconds;
    uint32_t output_limit;
    uint32_t audit;
    uint32_t watch;
    uint32_t profile;
    uint32_t trace;
    uint32_t reference;
    uint32_t output_only;
};

extern struct options options;

/* Says on standard error what is wrong, if anything is. */
bool options_parse(int count, char **arguments);
