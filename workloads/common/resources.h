/* Memory and files for programs that cannot go on without them. */
#ifndef WORKLOADS_RESOURCES_H
#define WORKLOADS_RESOURCES_H

#include "harness.h"

/* Memory from malloc, never NULL. */
static inline void *allocate(size_t size)
{
    void *memory = malloc(size);

    VERIFY(memory != NULL);
    return memory;
}

/* An array from calloc, never NULL. */
static inline void *allocate_zeroed(size_t count, size_t size)
{
    void *memory = calloc(count, size);

    VERIFY(memory != NULL);
    return memory;
}

static inline FILE *must_open(const char *path, const char *mode)
{
    FILE *file = fopen(path, mode);

    VERIFY(file != NULL);
    return file;
}

/* Closes a file, and fails if any earlier read or write did. */
static inline void must_close(FILE *file)
{
    VERIFY(!ferror(file));
    VERIFY(fclose(file) == 0);
}

#endif
