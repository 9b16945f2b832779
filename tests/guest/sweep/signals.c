/* Signal frames that fit, nearly fit and do not fit. */
#include <setjmp.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "sweep.h"

static volatile int handled;
static sigjmp_buf target;
static _Alignas(8) char static_stack[MINSIGSTKSZ];
static char *signal_stack;

/* With no call, so that the stack may be full to its last byte. */
FRAMELESS void send(int number)
{
    trap(__NR_kill, trap(__NR_getpid, 0, 0, 0), number, 0);
}

static void handle(int number, void (*handler)(int, siginfo_t *, void *), int flags)
{
    static struct sigaction action;

    action = (struct sigaction){.sa_sigaction = handler, .sa_flags = flags};
    assert(sigaction(number, &action, NULL) == 0);
    handled = 0;
}

static void count(int, siginfo_t *, void *)
{
    assert_limit_is_right();
    descend(1, NULL);
    handled++;
}

CASE(signal)
{
    handle(SIGUSR1, count, 0);
    send(SIGUSR1);
    assert(handled == 1);
}

static void send_another(int number, siginfo_t *info, void *)
{
    send(SIGUSR2);
    assert_limit_is_right();
    assert(info->si_signo == number && info->si_pid == getpid() && handled == 1);
    handled++;
}

CASE(nested_signals)
{
    handle(SIGUSR1, send_another, SA_SIGINFO);
    handle(SIGUSR2, count, 0);
    send(SIGUSR1);
    assert(handled == 2);
}

/* The kernel builds the second frame before the first handler has run an instruction. */
CASE(simultaneous_signals)
{
    static sigset_t all, before;

    handle(SIGUSR1, count, SA_SIGINFO);
    handle(SIGUSR2, count, 0);
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    send(SIGUSR1);
    send(SIGUSR2);
    sigprocmask(SIG_SETMASK, &before, NULL);
    assert(handled == 2);
}

static void jump(void)
{
    siglongjmp(target, 1);
}

static void jump_out(int, siginfo_t *, void *)
{
    descend(2, jump);
}

static void send_first(void)
{
    send(SIGUSR1);
}

static void send_and_land(void)
{
    if (!sigsetjmp(target, 1)) {
        descend(1, send_first);
        assert(false);
    }
}

CASE(siglongjmp)
{
    handle(SIGUSR1, jump_out, 0);
    send_and_land();
}

static void send_second(void)
{
    send(SIGUSR2);
}

/* Goes past the end of the signal stack, and takes the second signal there. */
static void outgrow_signal_stack(int, siginfo_t *info, void *)
{
    assert((size_t)((char *)info - signal_stack) < MINSIGSTKSZ);
    descend(MINSIGSTKSZ / LEVEL_BYTES - 3, send_second);
    assert(info->si_signo == SIGUSR1);
}

static void use_signal_stack(char *memory)
{
    static stack_t after;

    signal_stack = memory;
    assert(sigaltstack(&(stack_t){.ss_sp = memory, .ss_size = MINSIGSTKSZ}, NULL) == 0);
    handle(SIGUSR1, outgrow_signal_stack, SA_SIGINFO | SA_ONSTACK);
    handle(SIGUSR2, count, SA_SIGINFO | SA_ONSTACK);
    send(SIGUSR1);
    assert(handled == 1);

    handle(SIGUSR2, jump_out, SA_ONSTACK);
    send_and_land();
    assert(sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, &after) == 0);
    assert(after.ss_sp == memory && after.ss_size == MINSIGSTKSZ && after.ss_flags == 0);
}

CASE(sigaltstack)
{
    use_signal_stack(static_stack);
}

CASE(sigaltstack_in_frame)
{
    _Alignas(8) char memory[MINSIGSTKSZ];

    use_signal_stack(memory);
}
