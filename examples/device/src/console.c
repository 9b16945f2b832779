/* A command line: a constant table of commands, with qsort and snprintf. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "jobs.h"

enum { SAMPLES = 31, REPLY_BYTES = 48 };

static void read_samples(int *samples)
{
    for (int i = 0; i < SAMPLES; i++)
        samples[i] = i * 7 % SAMPLES * 3;
}

static int ascending(const void *one, const void *other)
{
    return *(const int *)one - *(const int *)other;
}

static void median(char *reply)
{
    int samples[SAMPLES];
    read_samples(samples);
    qsort(samples, SAMPLES, sizeof *samples, ascending);
    snprintf(reply, REPLY_BYTES, "median %d", samples[SAMPLES / 2]);
}

static void mean(char *reply)
{
    int samples[SAMPLES], sum = 0;
    read_samples(samples);
    for (int i = 0; i < SAMPLES; i++)
        sum += samples[i];
    snprintf(reply, REPLY_BYTES, "mean %.2f V", sum / 16.0 / SAMPLES);
}

static void version(char *reply)
{
    snprintf(reply, REPLY_BYTES, "device %u.%u", 1u, 0u);
}

static const struct command {
    const char *name;
    void (*run)(char *reply);
} commands[] = {{"mean", mean}, {"median", median}, {"version", version}};

bool console_round(unsigned round)
{
    static const char *const script[][2] = {
        {"version", "device 1.0"}, {"median", "median 45"}, {"mean", "mean 2.81 V"}};
    const char *const *line = script[round % 3];
    char reply[REPLY_BYTES] = "";
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++)
        if (strcmp(commands[i].name, line[0]) == 0)
            commands[i].run(reply);
    return strcmp(reply, line[1]) == 0;
}
