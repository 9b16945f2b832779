/* Threads keep their identity, errno and cleanup handlers, however deep their small stacks go. */

#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { THREADS = 3, DEPTH = 12, ROUNDS = 20 };

static pthread_t threads[THREADS];
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static sem_t started;
static int total;
static int cleaned[DEPTH + 1];
static int cleanups;
static jmp_buf target;
static volatile pthread_t signalled;

static void keep_identity(int number, int depth)
{
    volatile char frame[200];

    frame[0] = depth;
    errno = 100 * number + depth;
    sched_yield();
    assert(errno == 100 * number + depth);
    assert(pthread_equal(pthread_self(), threads[number]));
    if (depth)
        keep_identity(number, depth - 1);
    assert(frame[0] == depth);
}

static void *work(void *argument)
{
    sem_wait(&started);
    keep_identity((long)argument, DEPTH);
    for (int round = 0; round < ROUNDS; round++) {
        pthread_mutex_lock(&lock);
        int seen = total;
        sched_yield();
        total = seen + 1;
        pthread_mutex_unlock(&lock);
        free(malloc(100 + round));
    }
    return argument;
}

static void note(void *depth)
{
    cleaned[cleanups++] = (long)depth;
}

/* Pushes a handler in each frame, and calls `leave` from the deepest. */
static void descend(long depth, void (*leave)(void))
{
    volatile char frame[200];

    frame[0] = depth;
    pthread_cleanup_push(note, (void *)depth);
    if (depth)
        descend(depth - 1, leave);
    else
        leave();
    pthread_cleanup_pop(frame[0] < 0);
}

static void expect_cleanups(int count)
{
    assert(cleanups == count);
    for (int depth = 0; depth < count; depth++)
        assert(cleaned[depth] == depth);
    cleanups = 0;
}

static void by_exit(void)
{
    pthread_exit(NULL);
}

static void by_cancellation(void)
{
    sem_post(&started);
    for (;;)
        pause();
}

static void by_longjmp(void)
{
    longjmp(target, 1);
}

/* The jump runs the handlers of the frames that it leaves, and no others. */
static void jump_then_exit(void)
{
    if (!setjmp(target))
        descend(DEPTH / 2, by_longjmp);
    expect_cleanups(DEPTH / 2 + 1);
    pthread_exit(NULL);
}

static void *leave_from_depth(void *leave)
{
    descend(DEPTH, leave);
    abort();
}

static void on_signal(int number)
{
    (void)number;
    signalled = pthread_self();
}

int main(void)
{
    pthread_attr_t attributes;
    pthread_t thread;
    void *result;

    sem_init(&started, 0, 0);
    pthread_attr_init(&attributes);
    assert(pthread_attr_setstacksize(&attributes, THREAD_STACK) == 0);

    for (long number = 0; number < THREADS; number++)
        assert(pthread_create(&threads[number], &attributes, work, (void *)number) == 0);
    for (int number = 0; number < THREADS; number++)
        sem_post(&started);
    for (long number = 0; number < THREADS; number++)
        assert(pthread_join(threads[number], &result) == 0 && result == (void *)number);
    assert(total == THREADS * ROUNDS);

    assert(pthread_create(&thread, &attributes, leave_from_depth, by_exit) == 0);
    pthread_join(thread, NULL);
    expect_cleanups(DEPTH + 1);

    assert(pthread_create(&thread, &attributes, leave_from_depth, jump_then_exit) == 0);
    pthread_join(thread, NULL);
    expect_cleanups(DEPTH + 1);

    signal(SIGUSR1, on_signal);
    assert(pthread_create(&thread, NULL, leave_from_depth, by_cancellation) == 0);
    sem_wait(&started);
    pthread_kill(thread, SIGUSR1);
    while (!signalled)
        sched_yield();
    assert(pthread_equal(signalled, thread));
    pthread_cancel(thread);
    assert(pthread_join(thread, &result) == 0 && result == PTHREAD_CANCELED);
    expect_cleanups(DEPTH + 1);

    puts("threads");
    return 0;
}
