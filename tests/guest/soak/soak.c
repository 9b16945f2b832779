/*
 * soak parent SEED OVERFLOWS: starts children and kills some, until the task has overflowed so
 * often. Prints how many children finished, were killed, and ran out of stack.
 *
 * A child churns in several threads, which end in several ways, and may run away. The parent stays
 * within its stack and lends it, so nothing may ever stop it.
 *
 * soak crowd SEED OVERFLOWS: churns in far less stack than it needs, so that the group swaps, and
 * starts again whenever it is out of stack. Now and then it starts a child too. Prints how often
 * it found no room, how often it was evicted, and how many children it started.
 */
#include <mtss.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "churn.h"

enum { MOST_THREADS = 3, MOST_DEPTH = 8, MOST_ROUNDS = 60 };
enum { FINISHED, KILLED, OUT_OF_STACK, ENDINGS };

static void exit_thread(void)
{
    pthread_exit(NULL);
}

static void pause_thread(void)
{
    usleep(200);
    pthread_testcancel();
}

static void *work(void *seed)
{
    uint32_t state = (uintptr_t)seed;

    if (draw(&state, 2))
        start_signals(1000 + draw(&state, 3000));
    for (unsigned rounds = draw(&state, MOST_ROUNDS); rounds; rounds--) {
        churn(&state, 1 + draw(&state, MOST_DEPTH));
        if (draw(&state, 20) == 0)
            descend(1 + draw(&state, 12), pause_thread);
    }
    return NULL;
}

static void *work_and_exit(void *seed)
{
    work(seed);
    descend(10, exit_thread);
    abort();
}

static int child(uint32_t state)
{
    pthread_t threads[MOST_THREADS];
    unsigned count = draw(&state, MOST_THREADS + 1);

    if (draw(&state, 12) == 0)
        descend(~0u, NULL);
    for (unsigned i = 0; i < count; i++) {
        void *(*function)(void *) = draw(&state, 2) ? work : work_and_exit;
        pthread_attr_t attributes;

        pthread_attr_init(&attributes);
        pthread_attr_setstacksize(&attributes, 1024 + draw(&state, 2048));
        assert(pthread_create(&threads[i], &attributes, function, (void *)state) == 0);
    }
    work((void *)~state);
    for (unsigned i = 0; i < count; i++) {
        if (draw(&state, 3) == 0)
            pthread_cancel(threads[i]);
        assert(pthread_join(threads[i], NULL) == 0);
    }
    return 0;
}

static OPAQUE pid_t start_child(char *program, uint32_t seed)
{
    static char text[12];

    sprintf(text, "%u", seed);
    pid_t pid = vfork();
    if (pid == 0) {
        setpgid(0, 0);
        execl(program, program, "child", text, NULL);
        _exit(1);
    }
    assert(pid > 0);
    return pid;
}

static int run_child(char *program, uint32_t *state)
{
    pid_t pid = start_child(program, *state * 2654435761u);
    int status;

    descend(1 + draw(state, 12), NULL);
    if (draw(state, 3) == 0) {
        usleep(draw(state, 40000));
        kill(-pid, SIGKILL);
    }
    assert(waitpid(pid, &status, 0) == pid);
    /* LinuxThreads is slow to end the threads of a program whose first thread has died. */
    kill(-pid, SIGKILL);
    if (status == 0)
        return FINISHED;
    assert(WIFSIGNALED(status) && (WTERMSIG(status) == SIGKILL || WTERMSIG(status) == MTSS_SIGNAL));
    return WTERMSIG(status) == SIGKILL ? KILLED : OUT_OF_STACK;
}

static sigjmp_buf restart;
static unsigned stops[2];

static void on_out_of_stack(enum mtss_reason reason)
{
    stops[reason == MTSS_EVICTED]++;
    siglongjmp(restart, 1);
}

static int crowd(char *program, uint32_t seed, unsigned overflows)
{
    static char handler_stack[4096];
    static unsigned children;
    static uint32_t state;

    state = seed;
    assert(mtss_on_out_of_stack(on_out_of_stack, handler_stack, sizeof handler_stack) == 0);
    /* Let the others start, so that this frame is in each task's own stack. */
    if (!sigsetjmp(restart, 1))
        usleep(20000);
    while (figures()->overflows < overflows) {
        start_signals(2000 + draw(&state, 3000));
        for (unsigned rounds = draw(&state, MOST_ROUNDS); rounds; rounds--)
            churn(&state, 1 + draw(&state, MOST_DEPTH));
        start_signals(0);
        if (draw(&state, 20) == 0) {
            children++;
            run_child(program, &state);
        }
    }
    start_signals(0);
    printf("%u %u %u\n", stops[0], stops[1], children);
    return 0;
}

int main(int, char **argv)
{
    uint32_t state = strtoul(argv[2], NULL, 10);
    unsigned endings[ENDINGS] = {0};

    if (!strcmp(argv[1], "child"))
        return child(state);
    if (!strcmp(argv[1], "crowd"))
        return crowd(argv[0], state, strtoul(argv[3], NULL, 10));
    while (figures()->overflows < strtoul(argv[3], NULL, 10))
        endings[run_child(argv[0], &state)]++;
    printf("%u %u %u\n", endings[FINISHED], endings[KILLED], endings[OUT_OF_STACK]);
    return 0;
}
