/* Tries each call that depends on the kernel's options, and prints its name and how it went. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <mqueue.h>
#include <poll.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/inotify.h>
#include <sys/mman.h>
#include <sys/msg.h>
#include <sys/select.h>
#include <sys/sem.h>
#include <sys/shm.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

#define TRY(name, works)                                                                           \
    (errno = 0, printf("%s %s\n", #name, (works) ? "works" : errno == ENOSYS ? "ENOSYS" : "fails"))

static int reads(int descriptor, uint64_t expected)
{
    uint64_t value;
    return read(descriptor, &value, sizeof value) == sizeof value && value == expected;
}

int main(void)
{
    struct itimerspec soon = {.it_value.tv_nsec = 1000};
    struct {
        long type;
        char text;
    } sent = {1, 'x'}, received;
    sigset_t signals = {0};
    int ends[2], id;
    timer_t timer;
    fd_set set;

    TRY(pipe, !pipe(ends) && write(ends[1], "x", 1) == 1);
    TRY(poll, poll(&(struct pollfd){ends[0], POLLIN, 0}, 1, 0) == 1);
    FD_ZERO(&set);
    FD_SET(ends[0], &set);
    TRY(select, select(ends[0] + 1, &set, NULL, NULL, NULL) == 1);
    TRY(mkfifo, !mkfifo("fifo", 0600) && open("fifo", O_RDWR) >= 0);
    TRY(flock, !flock(creat("file", 0600), LOCK_EX));
    TRY(eventfd, (id = eventfd(2, 0)) >= 0 && write(id, &(uint64_t){3}, 8) == 8 && reads(id, 5));
    TRY(timerfd_create, (id = timerfd_create(CLOCK_MONOTONIC, 0)) >= 0 &&
                            !timerfd_settime(id, 0, &soon, NULL) && reads(id, 1));
    TRY(timer_create, !timer_create(CLOCK_MONOTONIC, NULL, &timer) && !timer_delete(timer));
    TRY(msgget, (id = msgget(IPC_PRIVATE, 0600)) >= 0 && !msgsnd(id, &sent, 1, 0) &&
                    msgrcv(id, &received, 1, 0, 0) == 1 && received.text == 'x');
    TRY(semget, (id = semget(IPC_PRIVATE, 1, 0600)) >= 0 &&
                    !semop(id, &(struct sembuf){0, 2, 0}, 1) && semctl(id, 0, GETVAL) == 2);
    TRY(shmget, (id = shmget(IPC_PRIVATE, 64, 0600)) >= 0 && shmat(id, NULL, 0) != (void *)-1);
    TRY(shm_open, (id = shm_open("/memory", O_CREAT | O_RDWR, 0600)) >= 0 && !ftruncate(id, 64) &&
                      mmap(NULL, 64, PROT_READ | PROT_WRITE, MAP_SHARED, id, 0) != MAP_FAILED);
    TRY(socket, socket(AF_UNIX, SOCK_STREAM, 0) >= 0);
    TRY(socketpair, !socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    TRY(mq_open, mq_open("/queue", O_CREAT | O_RDWR, 0600, NULL) >= 0);
    TRY(signalfd, signalfd(-1, &signals, 0) >= 0);
    TRY(inotify_init, inotify_init() >= 0);
    return 0;
}
