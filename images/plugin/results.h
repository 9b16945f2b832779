/* The file of measurements. */
#pragma once

#include <stdbool.h>

/* Nothing is measured any more, and no member is current. */
extern bool results_finished;

/* Write the file, unless that is done. The violation is a JSON value. */
void results_finish(const char *violation);
