#include "output.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "guest.h"
#include "member.h"
#include "options.h"

static struct {
    FILE *file;
    uint64_t bytes;
} streams[2 * MTSS_MAX_SLOTS];

void output_append(uint32_t stream, uint32_t address, uint32_t bytes)
{
    if (stream >= G_N_ELEMENTS(streams))
        return;

    /* One byte past the limit tells the reader that there was more. */
    bytes = MIN(bytes, (uint64_t)options.output_limit + 1 - streams[stream].bytes);
    const uint8_t *data = guest_bytes(address, bytes);
    if (!data)
        return;

    if (!streams[stream].file) {
        g_autofree char *path = g_strdup_printf("%s/stream-%u", options.folder, stream);
        streams[stream].file = fopen(path, "wb");
    }
    FILE *file = streams[stream].file;
    if (!file || fwrite(data, bytes, 1, file) != 1 || fflush(file) != 0) {
        /* Leave no results, so that the loss cannot pass for a task's wrong output. */
        g_printerr("mtss plugin: cannot write in %s: %s\n", options.folder, g_strerror(errno));
        _exit(1);
    }
    streams[stream].bytes += bytes;
}
