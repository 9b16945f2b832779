/* hot_loop CALLS: calls a function with a frame of 1 KiB so many times. */
#include <stdlib.h>

#include "../common/frames.h"

static OPAQUE int step(int value)
{
    volatile int frame[256];

    frame[0] = value;
    return frame[0] + 1;
}

int main(int, char **argv)
{
    int calls = atoi(argv[1]), value = 0;

    for (int i = 0; i < calls; i++)
        value = step(value);
    return value != calls;
}
