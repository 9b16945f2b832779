/*
 * futex START_MS WAKE_MS: waits on a futex in a large frame, until a thread of its own wakes it.
 * Prints the futex's address. The waker wakes only one waiter, so none may take another's turn.
 */
#include <linux/futex.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "../common/frames.h"

static volatile uint32_t *word;

static void *wake(void *delay_ms)
{
    usleep(1000 * (uintptr_t)delay_ms);
    *word = 1;
    assert(syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0) == 1);
    return NULL;
}

static OPAQUE void wait_in_large_frame(uintptr_t delay_ms)
{
    static const struct timespec limit = {1, 0};
    volatile uint32_t frame[1400];
    pthread_t thread;

    word = &frame[700];
    *word = 0;
    printf("%p\n", (void *)word);
    usleep(20000);
    assert(pthread_create(&thread, NULL, wake, (void *)delay_ms) == 0);
    assert(syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, 0, &limit, NULL, 0) == 0 && *word == 1);
    assert(pthread_join(thread, NULL) == 0);
}

int main(int, char **argv)
{
    usleep(1000 * atoi(argv[1]));
    wait_in_large_frame(atoi(argv[2]));
    return 0;
}
