/* One round of each task's work. Each checks its own result, and returns whether that is right. */
#ifndef JOBS_H
#define JOBS_H

#include <stdbool.h>

bool console_round(unsigned round);
bool crypto_round(unsigned round);
bool network_round(unsigned round);
bool settings_round(unsigned round);
bool storage_round(unsigned round);

#endif
