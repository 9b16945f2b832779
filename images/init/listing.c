#include "listing.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysinfo.h>
#include <unistd.h>

/* Each level of folders takes some of init's stack, and a descriptor. */
#define MAX_DEPTH 100

#define UNREAD "unread"

static struct listing listing;
static size_t capacity;
static char path[PATH_MAX + NAME_MAX + 2];
static char block[PATH_MAX];
static uint32_t crc_table[256];

static void prepare_crc(void)
{
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;

        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
        crc_table[byte] = crc;
    }
}

/* Continue zlib's CRC-32 over the start of `block`. */
static uint32_t crc_of_block(uint32_t crc, size_t bytes)
{
    crc = ~crc;
    for (size_t i = 0; i < bytes; i++)
        crc = crc >> 8 ^ crc_table[(uint8_t)(crc ^ block[i])];
    return ~crc;
}

static void add_entry(const char *digest)
{
    size_t needed = listing.bytes + strlen(path) + strlen(digest) + 2;

    if (needed > capacity) {
        char *larger = realloc(listing.text, 2 * needed);

        if (!larger) {
            listing.incomplete = true;
            return;
        }
        listing.text = larger;
        capacity = 2 * needed;
    }
    strcpy(stpcpy(listing.text + listing.bytes, path) + 1, digest);
    listing.bytes = needed;
}

static void add_digest(const char *kind, uint32_t bytes, uint32_t crc)
{
    static char digest[32];

    snprintf(digest, sizeof digest, "%s%u:%08x", kind, bytes, crc);
    add_entry(digest);
}

/* Reading a hole in a file makes the kernel allocate it, and init must not run out of memory. */
static bool holes_fit_in_memory(const struct stat *about)
{
    int64_t holes = about->st_size - (int64_t)about->st_blocks * 512;
    struct sysinfo system;

    return holes <= 0 ||
           (sysinfo(&system) == 0 && holes < (int64_t)system.freeram * system.mem_unit / 2);
}

static void add_file(const struct stat *about)
{
    int file = holes_fit_in_memory(about) ? open(path, O_RDONLY) : -1;
    uint32_t crc = 0;
    ssize_t got = -1;

    if (file >= 0) {
        while ((got = read(file, block, sizeof block)) > 0)
            crc = crc_of_block(crc, got);
        close(file);
    }
    if (got < 0)
        add_entry(UNREAD);
    else
        add_digest("", about->st_size, crc);
}

static void add_link(void)
{
    ssize_t got = readlink(path, block, sizeof block);

    if (got < 0)
        add_entry(UNREAD);
    else
        add_digest("link:", got, crc_of_block(0, got));
}

/* Add whatever `path` names. Pipes and sockets hold nothing. */
static void add_path(unsigned depth)
{
    static struct stat about;
    size_t length = strlen(path);
    DIR *folder;

    if (lstat(path, &about)) {
        add_entry(UNREAD);
    } else if (S_ISREG(about.st_mode)) {
        add_file(&about);
    } else if (S_ISLNK(about.st_mode)) {
        add_link();
    } else if (S_ISDIR(about.st_mode)) {
        if (depth == MAX_DEPTH || !(folder = opendir(path))) {
            add_entry(UNREAD);
            return;
        }
        for (struct dirent *entry; (entry = readdir(folder));) {
            if (!strcmp(entry->d_name, ".") || !strcmp(entry->d_name, ".."))
                continue;
            path[length] = '/';
            strcpy(path + length + 1, entry->d_name);
            add_path(depth + 1);
        }
        closedir(folder);
    }
}

const struct listing *list_files(void)
{
    static const char *const roots[] = {"/tasks", "/tmp"};

    prepare_crc();
    for (size_t i = 0; i < sizeof roots / sizeof *roots; i++) {
        strcpy(path, roots[i]);
        add_path(0);
    }
    return &listing;
}
