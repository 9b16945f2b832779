/* The files that the tasks have left, so that the host can compare them between runs. */
#ifndef INIT_LISTING_H
#define INIT_LISTING_H

#include <stdint.h>

/*
 * machine/linux/listing.py reads this. The text has two NUL-terminated fields for each file: its
 * path, and "SIZE:CRC32", "link:SIZE:CRC32" for a symbolic link, or "unread".
 */
struct listing {
    char *text;
    uint32_t bytes;
    uint32_t incomplete; /* Memory ran out, so files are missing. */
};

/* List all that lies in the folders where tasks can write. Call it when no task is left. */
const struct listing *list_files(void);

#endif
