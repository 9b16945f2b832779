/* Takes a signal with less room, anywhere, than its frame needs. */
#include <signal.h>
#include <unistd.h>

static void handler(int)
{
    _exit(0);
}

int main(void)
{
    signal(SIGUSR1, handler);
    kill(getpid(), SIGUSR1);
    return 1;
}
