/* huge frame|array: needs more stack than there are addresses below the stack pointer. */
#include <string.h>

#include "../common/frames.h"

#define HUGE (200 << 20)

static OPAQUE int huge_frame(void)
{
    volatile char frame[HUGE];

    frame[0] = 1;
    return frame[0];
}

static OPAQUE int huge_array(unsigned bytes)
{
    volatile char array[bytes];

    array[0] = 1;
    return array[0];
}

int main(int, char **argv)
{
    /* Leave a cached run, which the slow path looks at first. */
    descend(20, NULL);
    return strcmp(argv[1], "frame") ? huge_array(HUGE) : huge_frame();
}
