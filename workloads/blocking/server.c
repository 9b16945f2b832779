/*
 * A synthetic task that blocks, for the scheduler experiment. It serves requests of random depth,
 * and sleeps as if for a device: between requests ("idle"), or at the deepest call ("busy").
 */
#include <time.h>

#include "harness.h"

enum { REQUESTS = 24, MOST_DEPTH = 24, WORDS = 16, ROUNDS = 40, MOST_SLEEP_NS = 4000000 };

static uint32_t state;
static int blocks_when_busy;

static void block(void)
{
    struct timespec delay = {0, 1 + random_below(&state, MOST_SLEEP_NS)};

    VERIFY(nanosleep(&delay, NULL) == 0);
}

/* Each level's buffer lives across the deeper levels, and must come back unchanged. */
static uint32_t serve(uint32_t depth)
{
    uint32_t buffer[WORDS];
    uint32_t below = 0;

    for (int round = 0; round < ROUNDS; round++)
        for (int i = 0; i < WORDS; i++)
            buffer[i] = random_next(&state);
    uint32_t sum = checksum(CHECKSUM_START, buffer, sizeof buffer);

    if (depth > 0)
        below = serve(depth - 1);
    else if (blocks_when_busy)
        block();
    VERIFY(checksum(CHECKSUM_START, buffer, sizeof buffer) == sum);
    return checksum(below, buffer, sizeof buffer);
}

int main(int argc, char **argv)
{
    uint32_t sum = 0;

    VERIFY(argc == 3);
    blocks_when_busy = strcmp(argv[1], "busy") == 0;
    state = checksum(CHECKSUM_START, argv[2], strlen(argv[2]));
    for (int request = 0; request < REQUESTS; request++) {
        sum += serve(random_below(&state, MOST_DEPTH));
        if (!blocks_when_busy)
            block();
    }
    printf("%d requests: %08x\n", REQUESTS, (unsigned)sum);
    return 0;
}
