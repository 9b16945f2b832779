/*
 * Joins the guest's init, the only process outside the group, to try the system call from there.
 * A failed assertion ends init, and so the run.
 */
#include <assert.h>
#include <errno.h>
#include <linux/mtss.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define USER 1000

struct job;
pid_t __real_start_task(const struct job *job, unsigned slot, int out, int err);

static const struct mtss_group_config valid = {.page_size = 128, .slots = 1};
static struct mtss_group_config config;

static int refusal(long operation, long a, const void *b)
{
    return syscall(MTSS_SYSCALL, operation, a, b) == -1 ? errno : 0;
}

#define ASSERT_REFUSED(field, value)                                                               \
    config = valid;                                                                                \
    config.field = value;                                                                          \
    assert(refusal(MTSS_CREATE, (long)&config, NULL) == EINVAL)

static void assert_needs_privilege(long operation, long argument)
{
    assert(seteuid(USER) == 0);
    assert(refusal(operation, argument, NULL) == EPERM);
    assert(seteuid(0) == 0);
}

__attribute__((constructor)) static void before_the_group_exists(void)
{
    ASSERT_REFUSED(flags, ~MTSS_GROUP_FLAGS);
    ASSERT_REFUSED(flags, MTSS_GROUP_HEAP | MTSS_GROUP_SWAP);
    ASSERT_REFUSED(page_size, 0);
    ASSERT_REFUSED(page_size, 96);
    ASSERT_REFUSED(page_size, MTSS_MIN_PAGE / 2);
    ASSERT_REFUSED(page_size, MTSS_MAX_PAGE * 2);
    ASSERT_REFUSED(pool_bytes, MTSS_MAX_STACK + 1);
    ASSERT_REFUSED(slots, 0);
    ASSERT_REFUSED(slots, MTSS_MAX_SLOTS + 1);
    ASSERT_REFUSED(slot[0].stack_bytes, -1);
    ASSERT_REFUSED(slot[0].page_size, 96);
    ASSERT_REFUSED(slot[0].page_size, MTSS_MAX_PAGE * 2);
    ASSERT_REFUSED(slot[0].flags, ~MTSS_SLOT_NO_LEND);
    assert(refusal(MTSS_CREATE, 0, NULL) == EFAULT);
    assert(refusal(MTSS_ASSIGN, 0, NULL) == EINVAL);
    assert_needs_privilege(MTSS_CREATE, (long)&valid);

    /* More than the machine has. It must leave nothing behind, or init's own call would fail. */
    config = valid;
    config.slots = MTSS_MAX_SLOTS;
    for (unsigned slot = 0; slot < config.slots; slot++)
        config.slot[slot].stack_bytes = MTSS_MAX_STACK;
    assert(refusal(MTSS_CREATE, (long)&config, NULL) == ENOMEM);
}

/* Once the task has had time to join the group. */
pid_t __wrap_start_task(const struct job *job, unsigned slot, int out, int err)
{
    static const char done[] = "the outsider got nothing\n", zeros[64];
    static char answer[sizeof zeros];
    pid_t task = __real_start_task(job, slot, out, err);

    usleep(5000);
    assert(refusal(MTSS_GET_SP, task, answer) == EPERM);
    for (long operation = MTSS_BORROW; operation <= MTSS_STOP; operation++)
        assert(refusal(operation, (long)answer, answer) == EPERM);
    assert(!memcmp(answer, zeros, sizeof zeros));
    assert(refusal(0, 0, NULL) == EINVAL && refusal(1000, 0, NULL) == EINVAL);

    assert(refusal(MTSS_CREATE, (long)&valid, NULL) == EBUSY);
    assert(refusal(MTSS_ASSIGN, slot, NULL) == EBUSY);
    assert(refusal(MTSS_ASSIGN, MTSS_MAX_SLOTS, NULL) == EINVAL);
    assert_needs_privilege(MTSS_ASSIGN, slot);
    assert(write(out, done, strlen(done)) > 0);
    return task;
}
