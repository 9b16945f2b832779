/* A second working folder for a task that repeats. */
#ifndef INIT_MIRROR_H
#define INIT_MIRROR_H

#include <sys/types.h>

/*
 * Make `to` a tree like `from`, whose folders belong to `owner` and whose files are hard links, so
 * that they take no more memory. Does not return if that fails.
 */
void mirror_folder(const char *from, const char *to, uid_t owner);

#endif
