/*
 * long_write send|receive: one blocking write() of several pipefuls, which must go through whole.
 * long_write creep: meanwhile takes ever more stack, in small steps below one large frame.
 */
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "../common/frames.h"

static char data[400000];

static OPAQUE unsigned creep(unsigned depth)
{
    static const struct timespec pause = {0, 4000000};
    volatile unsigned frame[4] = {depth};

    trap(__NR_nanosleep, (long)&pause, 0, 0);
    return depth == ~0u ? 0 : creep(depth + 1) + frame[0];
}

static OPAQUE int creep_below_large_frame(void)
{
    volatile char frame[1500];

    frame[0] = 0;
    return creep(0) + frame[0];
}

int main(int, char **argv)
{
    if (!strcmp(argv[1], "creep"))
        return usleep(5000) + creep_below_large_frame();
    mkfifo("/tmp/pipe", 0600);
    if (!strcmp(argv[1], "send"))
        return write(open("/tmp/pipe", O_WRONLY), data, sizeof data) != sizeof data;

    int pipe = open("/tmp/pipe", O_RDONLY);
    while (read(pipe, data, 4096) > 0)
        usleep(3000);
    return 0;
}
