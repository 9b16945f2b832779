/* talk asker|answerer: questions go through a named pipe, and answers through shared memory. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../common/frames.h"

enum { ROUNDS = 40, WORDS = 40 };

static struct {
    uint32_t answer[WORDS];
    volatile unsigned answered;
} *shared;
static int channel;
static unsigned round_number;

static void ask(void)
{
    uint32_t question[WORDS];

    fill(question, sizeof question, round_number);
    assert(write(channel, question, sizeof question) == sizeof question);
    while (shared->answered != round_number)
        usleep(100);
    assert(holds(shared->answer, sizeof shared->answer, round_number));
}

static void answer(void)
{
    uint32_t question[WORDS];

    assert(read(channel, question, sizeof question) == sizeof question);
    memcpy(shared->answer, question, sizeof question);
    __asm__ volatile("" : : : "memory");
    shared->answered = round_number;
}

int main(int, char **argv)
{
    bool asks = !strcmp(argv[1], "asker");
    int memory = shm_open("/answers", O_RDWR | O_CREAT, 0600);

    assert(ftruncate(memory, sizeof *shared) == 0);
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0);
    assert(shared != MAP_FAILED);
    assert(mkfifo("/tmp/channel", 0600) == 0 || errno == EEXIST);
    channel = open("/tmp/channel", asks ? O_WRONLY : O_RDONLY);
    for (round_number = 1; round_number <= ROUNDS; round_number++)
        descend(1 + round_number % (asks ? 7 : 5), asks ? ask : answer);
    printf("%u answers\n", shared->answered);
    return 0;
}
