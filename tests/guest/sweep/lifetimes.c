/*
 * lifetimes CASE BYTES: like sweep.c, for cases that end their thread or process. Each depth gets
 * a new one, whose stack the task's figures include.
 */
#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../common/frames.h"

enum { THREADS = 2, THREAD_STACK = 1024, EXIT_CODE = 9 };

static char *program;
static unsigned burnt, on_borrowed_pages;
static pthread_key_t own_record;

static struct record {
    pthread_t self;
    int *errno_at;
    bool cleaned;
} records[THREADS];

static void clean(void *record)
{
    ((struct record *)record)->cleaned = true;
}

static void exit_thread(void)
{
    struct record *record = pthread_getspecific(own_record);

    on_borrowed_pages += !on_own_stack();
    errno = record - records + 100;
    sched_yield();
    assert(errno == record - records + 100 && &errno == record->errno_at);
    assert(pthread_equal(pthread_self(), record->self));
    pthread_exit(record);
}

static void descend_to_exit_thread(void)
{
    pthread_cleanup_push(clean, pthread_getspecific(own_record));
    descend(3, exit_thread);
    pthread_cleanup_pop(0);
}

static void *thread(void *record)
{
    *(struct record *)record = (struct record){pthread_self(), &errno, false};
    pthread_setspecific(own_record, record);
    burn(burnt, descend_to_exit_thread);
    return NULL;
}

static void run_threads(void)
{
    static pthread_attr_t attributes;
    pthread_t threads[THREADS];
    void *result;

    pthread_attr_init(&attributes);
    assert(pthread_attr_setstacksize(&attributes, THREAD_STACK) == 0);
    for (int i = 0; i < THREADS; i++)
        assert(pthread_create(&threads[i], &attributes, thread, &records[i]) == 0);
    for (int i = 0; i < THREADS; i++) {
        assert(pthread_join(threads[i], &result) == 0);
        assert(result == &records[i] && records[i].cleaned);
    }
    assert(records[0].errno_at != records[1].errno_at);
}

static void at_exit(void)
{
    descend(2, NULL);
    _exit(EXIT_CODE);
}

static void exit_process(void)
{
    exit(1);
}

static void descend_to_exit_process(void)
{
    descend(2, exit_process);
}

/* The arguments of exec lie in the caller's frame, and the child checks that it is elsewhere. */
static void run_child(void)
{
    uint32_t frame[8];
    char depth[12], parent[12];
    int status;

    on_borrowed_pages += !on_own_stack();
    fill(frame, sizeof frame, burnt);
    sprintf(depth, "%u", burnt);
    sprintf(parent, "%u", (uintptr_t)frame);
    pid_t child = vfork();
    if (child == 0) {
        execl(program, program, "child", depth, parent, NULL);
        _exit(1);
    }
    assert_limit_is_right();
    assert(waitpid(child, &status, 0) == child);
    assert(WIFEXITED(status) && WEXITSTATUS(status) == EXIT_CODE);
    assert(holds(frame, sizeof frame, burnt));
}

int main(int, char **argv)
{
    unsigned most = atoi(argv[2]);

    program = argv[0];
    if (!strcmp(argv[1], "child")) {
        uintptr_t parent = strtoul(argv[3], NULL, 10);

        assert(parent < bottom_of(current_segment()) || parent > (uintptr_t)current_segment());
        atexit(at_exit);
        burn(most, descend_to_exit_process);
    }

    assert(pthread_key_create(&own_record, NULL) == 0);
    for (burnt = 0; burnt <= most; burnt += 8) {
        if (!strcmp(argv[1], "threads"))
            run_threads();
        else
            burn(burnt, run_child);
    }
    printf("%u\n", on_borrowed_pages);
    return 0;
}
