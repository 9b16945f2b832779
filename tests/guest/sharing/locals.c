/*
 * One task hands another a pointer to a local buffer.
 *
 * locals owner CHANNEL: fills the buffer, sends its address, and waits until it has been used.
 * locals user CHANNEL USE BYTES: raises the flag "given" once it has the pointer, awaits "go", and
 * then, below a frame of BYTES, makes one USE of it: "read", "write", "print", "copy" or "none".
 *
 * The CHANNEL is "pipe", "text", or, if built with -DSHARED_MEMORY, "memory".
 */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../common/frames.h"

enum { BUFFER_BYTES = 256, SENT = 1, ANSWERED = 2 };

static void await(const char *flag)
{
    while (access(flag, F_OK))
        usleep(500);
}

static void say(const char *flag)
{
    assert(close(creat(flag, 0600)) == 0);
}

#ifdef SHARED_MEMORY
static void *volatile *mailbox(void)
{
    return shmat(shmget(1, sizeof(void *), IPC_CREAT | 0600), NULL, 0);
}

static void send_pointer(const char *, void *pointer)
{
    *mailbox() = pointer;
    say("sent");
}

static void *receive_pointer(const char *)
{
    await("sent");
    return *mailbox();
}
#else
static char text[16];

static void send_pointer(const char *channel, void *pointer)
{
    int pipe = open("pipe", O_WRONLY);

    if (strcmp(channel, "text"))
        assert(write(pipe, &pointer, sizeof pointer) == sizeof pointer);
    else
        assert(write(pipe, text, sprintf(text, "%p", pointer)) > 0);
}

static void *receive_pointer(const char *channel)
{
    int pipe = open("pipe", O_RDONLY);
    void *pointer;

    if (!strcmp(channel, "text")) {
        assert(read(pipe, text, sizeof text) > 0);
        return (void *)strtoul(text, NULL, 16);
    }
    assert(read(pipe, &pointer, sizeof pointer) == sizeof pointer);
    return pointer;
}
#endif

static OPAQUE int own(const char *channel)
{
    uint32_t buffer[BUFFER_BYTES / 4];

    fill(buffer, sizeof buffer, SENT);
    send_pointer(channel, buffer);
    usleep(50000); /* Each time that it runs, its frames come back. */
    await("used");
    return !holds(buffer, sizeof buffer, access("answered", F_OK) ? SENT : ANSWERED);
}

static OPAQUE int use(void *buffer, const char *how, unsigned bytes)
{
    uint32_t frame[bytes / 4];

    fill(frame, bytes, 3);
    if (!strcmp(how, "read")) {
        assert(holds(buffer, BUFFER_BYTES, SENT));
    } else if (!strcmp(how, "write")) {
        fill(buffer, BUFFER_BYTES, ANSWERED);
        say("answered");
    } else if (strcmp(how, "none")) {
        int file = strcmp(how, "print") ? creat("copy", 0600) : STDOUT_FILENO;

        assert(write(file, buffer, BUFFER_BYTES) == BUFFER_BYTES);
    }
    say("used");
    return !holds(frame, bytes, 3);
}

int main(int, char **argv)
{
    assert(chdir("/tmp") == 0);
    mkfifo("pipe", 0600);
    if (!strcmp(argv[1], "owner"))
        return own(argv[2]);

    void *buffer = receive_pointer(argv[2]);
    usleep(5000); /* Until the owner sleeps. If it ran later, its frames would come back. */
    say("given");
    await("go");
    return use(buffer, argv[3], atoi(argv[4]));
}
