/* posix_spawn with each kind of file action and attribute. The child is this program again. */
#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

extern char **environ;

static void on_signal(int number)
{
    (void)number;
}

static int is_open(int descriptor)
{
    return fcntl(descriptor, F_GETFD) >= 0;
}

static int is_blocked(int number)
{
    sigset_t mask;
    return !sigprocmask(SIG_BLOCK, NULL, &mask) && sigismember(&mask, number);
}

static int describe_self(void)
{
    char line[16] = "";

    fgets(line, sizeof line, stdin);
    printf("%s open=%d%d blocked=%d%d ignored=%d%d leader=%d", line, is_open(10), is_open(11),
           is_blocked(SIGUSR1), is_blocked(SIGUSR2), signal(SIGINT, SIG_DFL) == SIG_IGN,
           signal(SIGHUP, SIG_DFL) == SIG_IGN, getpgrp() == getpid());
    return 0;
}

/* Runs the child with a file for its input and a pipe for its output, and prints that. */
static void run_child(const char *program, const posix_spawnattr_t *attributes)
{
    char *arguments[] = {"child", "describe", NULL}, path[] = "input", output[80] = "";
    posix_spawn_file_actions_t actions;
    int ends[2], status;
    pid_t child;

    assert(!pipe(ends) && !posix_spawn_file_actions_init(&actions));
    assert(!posix_spawn_file_actions_addopen(&actions, 0, path, O_RDONLY, 0));
    path[0] = 'X';
    assert(!posix_spawn_file_actions_adddup2(&actions, ends[1], 1));
    assert(!posix_spawn_file_actions_addclose(&actions, 10));
    assert(!posix_spawn_file_actions_adddup2(&actions, 11, 11));
    assert(!posix_spawnp(&child, program, &actions, attributes, arguments, environ));
    assert(!posix_spawn_file_actions_destroy(&actions) && !close(ends[1]));
    assert(read(ends[0], output, sizeof output - 1) > 0 && !close(ends[0]));
    assert(waitpid(child, &status, 0) == child && status == 0);
    puts(output);
}

static void fail_to_start(char **arguments)
{
    posix_spawn_file_actions_t actions;

    assert(posix_spawn(NULL, "absent", NULL, NULL, arguments, environ) == ENOENT);
    assert(posix_spawnp(NULL, "absent", NULL, NULL, arguments, environ) == ENOENT);
    assert(!posix_spawn_file_actions_init(&actions));
    assert(!posix_spawn_file_actions_adddup2(&actions, 20, 1));
    assert(posix_spawn(NULL, arguments[0], &actions, NULL, arguments, environ) == EBADF);
    assert(wait(NULL) == -1 && errno == ECHILD);
}

int main(int argc, char **argv)
{
    posix_spawnattr_t attributes;
    sigset_t set;
    FILE *input;

    if (argc > 1)
        return describe_self();
    assert((input = fopen("input", "w")) && fputs("text", input) >= 0 && !fclose(input));
    assert(dup2(1, 10) == 10 && fcntl(1, F_DUPFD_CLOEXEC, 11) == 11);
    signal(SIGINT, SIG_IGN);
    signal(SIGHUP, SIG_IGN);
    signal(SIGTERM, on_signal);
    assert(!sigemptyset(&set) && !sigaddset(&set, SIGUSR1) &&
           !sigprocmask(SIG_SETMASK, &set, NULL));
    run_child(argv[0], NULL);

    assert(!posix_spawnattr_init(&attributes));
    assert(!sigemptyset(&set) && !sigaddset(&set, SIGUSR2) && !sigaddset(&set, SIGINT));
    assert(!posix_spawnattr_setsigmask(&attributes, &set));
    assert(!posix_spawnattr_setsigdefault(&attributes, &set));
    assert(!posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF |
                                                      POSIX_SPAWN_SETPGROUP));
    char *name = strrchr(argv[0], '/'), path[200];
    snprintf(path, sizeof path, "/absent:%.*s", name ? (int)(name - argv[0]) : 0, argv[0]);
    assert(!setenv("PATH", path, 1));
    run_child(name ? name + 1 : argv[0], &attributes);

    fail_to_start(argv);
    assert(is_open(10) && fcntl(11, F_GETFD) == FD_CLOEXEC);
    assert(is_blocked(SIGUSR1) && !is_blocked(SIGUSR2));
    assert(signal(SIGINT, SIG_DFL) == SIG_IGN && signal(SIGTERM, SIG_DFL) == on_signal);
    return 0;
}
