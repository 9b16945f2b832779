/* Once /tmp/go exists, two threads outgrow their stacks, and count in one of main's frames. */
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include "../common/frames.h"

enum { THREADS = 2, ROUNDS = 20, STACK = 1024 };

static void yield(void)
{
    sched_yield();
}

static void *work(void *count)
{
    for (int round = 0; round < ROUNDS; round++) {
        descend(STACK / LEVEL_BYTES + 2, yield);
        ++*(volatile int *)count;
    }
    return NULL;
}

int main(void)
{
    int counts[THREADS] = {0};
    pthread_t threads[THREADS];
    pthread_attr_t attributes;

    while (access("/tmp/go", F_OK))
        usleep(500);
    pthread_attr_init(&attributes);
    assert(pthread_attr_setstacksize(&attributes, STACK) == 0);
    for (int i = 0; i < THREADS; i++)
        assert(pthread_create(&threads[i], &attributes, work, &counts[i]) == 0);
    for (int i = 0; i < THREADS; i++)
        assert(pthread_join(threads[i], NULL) == 0 && counts[i] == ROUNDS);
    assert(close(creat("/tmp/end", 0600)) == 0);
    return 0;
}
