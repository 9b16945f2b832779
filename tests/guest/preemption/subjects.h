#ifndef SUBJECTS_H
#define SUBJECTS_H

#include <stdbool.h>

/* Return a function that calls subject_NAME, and tells whether its result was right. */
bool (*subject_named(const char *name))(void);

#endif
