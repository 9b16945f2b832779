/* A case is a function that asserts its own results. sweep.c runs it at every depth. */
#ifndef SWEEP_H
#define SWEEP_H

#include "../common/frames.h"

void add_case(const char *name, void (*run)(void));

#define CASE(name)                                                                                 \
    static void case_##name(void);                                                                 \
    __attribute__((constructor)) static void add_##name(void)                                      \
    {                                                                                              \
        add_case(#name, case_##name);                                                              \
    }                                                                                              \
    static void case_##name(void)

#endif
