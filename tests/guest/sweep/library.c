/* Overflows inside the libc, in its callbacks, and under system calls. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sweep.h"

static int compare(const void *a, const void *b)
{
    descend(1, NULL);
    return *(const int *)a - *(const int *)b;
}

CASE(callbacks)
{
    int values[] = {3, 0, 4, 1, 2};

    qsort(values, COUNT(values), sizeof(int), compare);
    for (int i = 0; i < (int)COUNT(values); i++)
        assert(values[i] == i);
    assert(bsearch(&(int){3}, values, COUNT(values), sizeof(int), compare) == &values[3]);
}

CASE(printf)
{
    static char text[64];

    snprintf(text, sizeof text, "%s %.3f %lld %d", "log", 2.625, 1LL << 40, -1);
    assert(!strcmp(text, "log 2.625 1099511627776 -1"));
}

static void use_pipe(void)
{
    uint32_t sent[50], received[50];
    struct stat status;
    int ends[2];

    fill(sent, sizeof sent, 4);
    assert(pipe(ends) == 0);
    assert(fstat(ends[0], &status) == 0 && S_ISFIFO(status.st_mode));
    assert(write(ends[1], sent, sizeof sent) == sizeof sent);
    assert(read(ends[0], received, sizeof received) == sizeof received);
    assert(holds(received, sizeof received, 4));
    assert(close(ends[0]) == 0 && close(ends[1]) == 0);
    assert(close(ends[0]) == -1 && errno == EBADF);
}

CASE(system_calls)
{
    descend(1, use_pipe);
}

static void end_child(void)
{
    _exit(5);
}

CASE(vfork)
{
    uint32_t frame[10];
    int status;

    fill(frame, sizeof frame, 5);
    pid_t child = vfork();
    if (child == 0)
        descend(2, end_child);
    assert_limit_is_right();
    assert(waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) == 5);
    assert(holds(frame, sizeof frame, 5));
}
