/* A shell of built-in commands. It is part of init because only init may start a slot's task. */
#include "shell.h"

#include <dirent.h>
#include <err.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysinfo.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "supervise.h"

#define MAX_LINE 4096 /* What the terminal driver lets a line hold. */

static const struct job *job;
static int device;
static bool leaving;

static void help(char **words);

static void tasks(char **words)
{
    (void)words;
    printf("%4s %8s  %-16s %s\n", "slot", "stack", "folder", "name");
    for (unsigned slot = 0; slot < job->group.slots; slot++)
        printf("%4u %8u  %-16s %s\n", slot, job->group.slot[slot].stack_bytes,
               job->task[slot].folder, job->task[slot].name);
}

/* The task with this name, or else with this slot number. The empty set if there is none. */
static slot_set find_task(const char *word)
{
    char *end;
    unsigned long number = strtoul(word, &end, 10);

    for (unsigned slot = 0; slot < job->group.slots; slot++)
        if (strcmp(job->task[slot].name, word) == 0)
            return (slot_set)1 << slot;
    return *end || number >= job->group.slots ? 0 : (slot_set)1 << number;
}

static void run(char **words)
{
    static struct testbed_report report;
    slot_set chosen = *words ? 0 : ALL_SLOTS;

    for (; *words; words++) {
        if (!find_task(*words)) {
            printf("there is no task '%s'; see 'tasks'\n", *words);
            return;
        }
        chosen |= find_task(*words);
    }
    supervise(job, chosen, device, &report);
    print_report(job, chosen, &report);
}

static void list_folder(const char *folder)
{
    static char path[2 * PATH_MAX];
    struct dirent **entries;
    struct stat about;
    int count = scandir(folder, &entries, NULL, alphasort);

    if (count < 0) {
        warn("%s", folder);
        return;
    }
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;

        snprintf(path, sizeof path, "%s/%s", folder, name);
        if (strcmp(name, ".") && strcmp(name, "..") && lstat(path, &about) == 0)
            printf("%9ld  %s%s\n", (long)about.st_size, name, S_ISDIR(about.st_mode) ? "/" : "");
        free(entries[i]);
    }
    free(entries);
}

static void ls(char **words)
{
    if (!*words)
        list_folder(".");
    for (; *words; words++)
        list_folder(*words);
}

static void cd(char **words)
{
    const char *folder = *words ? *words : "/";

    if (chdir(folder))
        warn("%s", folder);
}

static void pwd(char **words)
{
    static char path[PATH_MAX];

    (void)words;
    puts(getcwd(path, sizeof path) ? path : "?");
}

static void cat(char **words)
{
    for (; *words; words++) {
        struct stat about;
        FILE *file = fopen(*words, "r");

        if (!file) {
            warn("%s", *words);
            continue;
        }
        /* A device may never end, and nothing could interrupt init. */
        if (fstat(fileno(file), &about) == 0 && S_ISREG(about.st_mode))
            for (int byte; (byte = getc(file)) != EOF;)
                putchar(byte);
        else
            warnx("%s: not a regular file", *words);
        fclose(file);
    }
}

static void echo(char **words)
{
    for (; *words; words++)
        printf("%s%s", *words, words[1] ? " " : "");
    putchar('\n');
}

static void show_memory(char **words)
{
    struct sysinfo about;

    (void)words;
    sysinfo(&about);
    printf("%lu KiB free of %lu KiB\n", about.freeram * about.mem_unit / 1024,
           about.totalram * about.mem_unit / 1024);
}

static void show_kernel(char **words)
{
    struct utsname about;

    (void)words;
    uname(&about);
    printf("%s %s %s\n", about.sysname, about.release, about.machine);
}

static void leave(char **words)
{
    (void)words;
    leaving = true;
}

static const struct command {
    const char *name;
    void (*action)(char **words);
    const char *arguments;
    const char *summary;
} commands[] = {
    {"tasks", tasks, "", "List the workload's tasks"},
    {"run", run, "[TASK...]", "Run all tasks, or these, side by side; Ctrl-C stops them"},
    {"ls", ls, "[FOLDER...]", "List files"},
    {"cd", cd, "[FOLDER]", "Change folder"},
    {"pwd", pwd, "", "Print the current folder"},
    {"cat", cat, "FILE...", "Print files"},
    {"echo", echo, "[WORD...]", "Print words"},
    {"free", show_memory, "", "Show free memory"},
    {"uname", show_kernel, "", "Name the kernel"},
    {"help", help, "", "Print this list"},
    {"exit", leave, "", "Stop the machine, as Ctrl-D does"},
    {NULL, NULL, NULL, NULL},
};

static void help(char **words)
{
    (void)words;
    for (const struct command *command = commands; command->name; command++)
        printf("%-5s %-12s %s\n", command->name, command->arguments, command->summary);
}

static void execute(char *line)
{
    static char *words[MAX_LINE / 2 + 1];
    static const char blanks[] = " \t\r\n";
    const struct command *command = commands;
    size_t count = 0;

    for (words[0] = strtok(line, blanks); words[count];)
        words[++count] = strtok(NULL, blanks);
    if (count == 0)
        return;
    while (command->name && strcmp(command->name, words[0]))
        command++;
    if (command->name)
        command->action(words + 1);
    else
        printf("there is no command '%s'; see 'help'\n", words[0]);
}

void shell(const struct job *the_job, int the_device)
{
    static char line[MAX_LINE];

    job = the_job;
    device = the_device;
    /* Only a controlling terminal turns Ctrl-C into a signal. */
    setsid();
    ioctl(STDIN_FILENO, TIOCSCTTY, 0);
    puts("MTSS testbed. Type 'help' for the commands, 'exit' to leave.");
    while (!leaving) {
        fputs("guest# ", stdout);
        fflush(stdout);
        if (!fgets(line, sizeof line, stdin))
            break;
        execute(line);
    }
}
