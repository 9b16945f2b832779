/* member check|sleep: what the system call refuses a task of the group, and what it answers. */
#include <errno.h>
#include <fcntl.h>
#include <mtss.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "../common/frames.h"

#define MTSS(operation, a, b) trap(MTSS_SYSCALL, operation, (long)(a), (long)(b))
#define NOTE                  "/tmp/sleeper"

/* Nothing, the kernel, a device, and the very end of the address space. */
#ifdef __thumb2__
static const uintptr_t not_ours[] = {0, 0x20008000, 0x40004000, 0xfffffffc};
#else
static const uintptr_t not_ours[] = {0, 0x8000, 0x101f1000, 0xfffffffc};
#endif
static _Alignas(8) char spare[1024];

struct note {
    pid_t pid;
    uintptr_t sp;
};

static void sleep_on_borrowed_pages(void)
{
    struct note note = {getpid(), stack_pointer()};
    int file = creat(NOTE ".part", 0600);

    assert(!on_own_stack());
    assert(write(file, &note, sizeof note) == sizeof note);
    assert(rename(NOTE ".part", NOTE) == 0);
    while (!access(NOTE, F_OK))
        usleep(500);
}

static void check_stack_pointer(void)
{
    struct note note;
    void *sp = NULL;
    int file;

    while ((file = open(NOTE, O_RDONLY)) < 0)
        usleep(500);
    assert(read(file, &note, sizeof note) == sizeof note);
    assert(mtss_get_stack_pointer(note.pid, &sp) == 0);
    assert(note.sp - (uintptr_t)sp < 256);

    sp = NULL;
    assert(mtss_get_stack_pointer(getpid(), &sp) == -1 && errno == EBUSY);
    /* init and the kernel's threads are outside the group. */
    for (const pid_t *pid = (const pid_t[]){1, 2, -1, 30000, INT32_MIN, 0};; pid++) {
        assert(mtss_get_stack_pointer(*pid, &sp) == -1 && errno == ESRCH && !sp);
        if (!*pid)
            break;
    }
    for (unsigned i = 0; i < COUNT(not_ours); i++)
        assert(MTSS(MTSS_GET_SP, note.pid, not_ours[i]) == -EFAULT);
    unlink(NOTE);
}

static void check_operations(void)
{
    assert(MTSS(0, 0, 0) == -EINVAL && MTSS(-1, 0, 0) == -EINVAL && MTSS(1000, 0, 0) == -EINVAL);
    assert(MTSS(MTSS_CREATE, spare, 0) == -EPERM && MTSS(MTSS_ASSIGN, 0, 0) == -EPERM);
    /* Only the runtime may move the stack. */
    for (int operation = MTSS_BORROW; operation <= MTSS_RELEASE; operation++)
        assert(MTSS(operation, 0, 0) == -EINVAL);
    assert(MTSS(MTSS_SET_THREAD_STACK, MTSS_MAX_STACK + 1, 0) == -EINVAL);
    assert(MTSS(MTSS_SET_THREAD_STACK, -1, 0) == -EINVAL);
    for (unsigned i = 0; i < COUNT(not_ours); i++)
        assert(MTSS(MTSS_GET_STATS, not_ours[i], 0) == -EFAULT);
    assert(mtss_get_stats(NULL) == -1 && errno == EFAULT);
}

static void handler(enum mtss_reason)
{
}

static long set_rescue(uintptr_t entry, uintptr_t stack, uint32_t bytes)
{
    struct mtss_rescue rescue = {entry, stack, bytes};

    return MTSS(MTSS_SET_RESCUE, &rescue, 0);
}

static void check_rescue(void)
{
    uintptr_t entry = (uintptr_t)handler, stack = (uintptr_t)spare;
    char in_frame[MTSS_MIN_HANDLER_STACK];

    assert(set_rescue(entry, stack, sizeof spare) == 0);
    assert(set_rescue(entry + (MTSS_CODE_BIT ? 1 : 2), stack, sizeof spare) == -EINVAL);
    assert(set_rescue(stack, stack, sizeof spare) == -EINVAL);
    assert(set_rescue(entry, stack + 4, 512) == -EINVAL);
    assert(set_rescue(entry, stack, 16) == -EINVAL);
    assert(set_rescue(entry, stack, 64 << 20) == -EFAULT);
    assert(set_rescue(entry, stack, -8) == -EFAULT);
    for (unsigned i = 1; i < COUNT(not_ours); i++) {
        assert(MTSS(MTSS_SET_RESCUE, not_ours[i], 0) == -EFAULT);
        assert(set_rescue(entry, not_ours[i] & ~7, 512) == -EFAULT);
    }

    assert(mtss_on_out_of_stack(handler, spare, MTSS_MIN_HANDLER_STACK - 1) == -1);
    assert(mtss_on_out_of_stack(handler, NULL, sizeof spare) == -1 && errno == EINVAL);
    assert(mtss_on_out_of_stack(handler, in_frame, sizeof in_frame) == -1 && errno == EINVAL);
    assert(mtss_on_out_of_stack(handler, spare + 1, MTSS_MIN_HANDLER_STACK) == 0);
    assert(mtss_on_out_of_stack(NULL, NULL, 0) == 0);
}

static struct mtss_stats deep;

static void read_stats(void)
{
    assert(mtss_get_stats(&deep) == 0);
}

int main(int, char **argv)
{
    struct mtss_stats after;

    if (!strcmp(argv[1], "sleep")) {
        descend(8, sleep_on_borrowed_pages);
        return 0;
    }
    check_operations();
    check_rescue();
    check_stack_pointer();

    descend(40, read_stats);
    assert(mtss_get_stats(&after) == 0);
    assert(deep.pages_borrowed > 0 && after.pages_borrowed == 0 && after.out_of_stack == 0);
    printf("%u %u %u %u\n", after.stack_bytes, after.overflows, after.peak_pages_borrowed,
           after.peak_pages_lent);
    return 0;
}
