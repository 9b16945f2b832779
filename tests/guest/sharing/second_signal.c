/*
 * A child stops between two handlers. Meanwhile its parent has the kernel take back the run that
 * held the first signal's frame, and the second frame then goes to the very same place.
 */
#include <signal.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../common/frames.h"

static uintptr_t places[2];
static volatile unsigned handled;

static void handler(int)
{
    assert(!on_own_stack());
    places[handled++] = (uintptr_t)current_segment();
    if (handled == 1) {
        trap(__NR_kill, 0, SIGTSTP, 0);
        trap(__NR_kill, 0, SIGWINCH, 0);
    }
}

static int child(void)
{
    struct sigaction action = {.sa_handler = handler};

    sigfillset(&action.sa_mask);
    assert(sigaction(SIGWINCH, &action, NULL) == 0 && setpgid(0, 0) == 0);
    trap(__NR_kill, 0, SIGWINCH, 0);
    return handled != 2 || places[0] != places[1];
}

static OPAQUE pid_t start_child(char *program)
{
    pid_t pid = vfork();

    if (pid == 0) {
        execl(program, program, "child", NULL);
        _exit(1);
    }
    return pid;
}

int main(int argc, char **argv)
{
    if (argc > 1)
        return child();

    pid_t pid = start_child(argv[0]);
    int status;

    assert(waitpid(pid, &status, WUNTRACED) == pid && WIFSTOPPED(status));
    assert(figures()->pages_borrowed == 0);
    assert(kill(pid, SIGCONT) == 0 && waitpid(pid, &status, 0) == pid);
    return status != 0;
}
