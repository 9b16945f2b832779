/* Stack depths and owners over time, in bounded space. All of it is idle without the option. */
#pragma once

#include "qemu_api.h"

void trace_init(void);
void trace_translate(struct qemu_plugin_tb *);

/* Time is the number of instructions since the first call of trace_start(). */
void trace_start(void);
uint64_t trace_now(void);

void trace_depth(unsigned slot, uint32_t depth);
void trace_area(uint32_t low, uint32_t high, int slot);

/* The slot has owned these bytes from `since` until now. */
void trace_holding(unsigned slot, uint32_t low, uint32_t high, uint64_t since);

void trace_write(GString *json);
