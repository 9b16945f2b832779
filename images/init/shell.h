/* The console's shell. */
#ifndef INIT_SHELL_H
#define INIT_SHELL_H

#include "job.h"

/* Take commands until the user leaves. `device` is /dev/testbed. */
void shell(const struct job *job, int device);

#endif
