/* A thread with a small stack goes deep while one with a large stack waits, and then main does. */
#include <pthread.h>
#include <semaphore.h>

#include "../common/frames.h"

enum { LARGE = 32768, SMALL = 1024, DEEP = 20000 };

static sem_t finished;

static void assert_borrowed(void)
{
    assert(!on_own_stack());
}

static void *go_deep(void *)
{
    descend(DEEP / LEVEL_BYTES, assert_borrowed);
    return NULL;
}

static void *wait_then_go_deep(void *)
{
    sem_wait(&finished);
    descend(DEEP / LEVEL_BYTES, NULL);
    return NULL;
}

static pthread_t start(void *(*function)(void *), size_t stack)
{
    pthread_attr_t attributes;
    pthread_t thread;

    pthread_attr_init(&attributes);
    assert(pthread_attr_setstacksize(&attributes, stack) == 0);
    assert(pthread_create(&thread, &attributes, function, NULL) == 0);
    return thread;
}

int main(void)
{
    sem_init(&finished, 0, 0);
    pthread_t idle = start(wait_then_go_deep, LARGE);

    assert(pthread_join(start(go_deep, SMALL), NULL) == 0);
    go_deep(NULL);
    sem_post(&finished);
    assert(pthread_join(idle, NULL) == 0);
    return 0;
}
