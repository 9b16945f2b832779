/* The system calls that newlib needs. Its streams go to the console, and there are no files. */
#include <errno.h>
#include <stddef.h>
#include <sys/stat.h>

#include "board.h"

extern char __heap_start[], __heap_end[];

void *_sbrk(ptrdiff_t bytes)
{
    static char *top = __heap_start;
    if (bytes > __heap_end - top) {
        errno = ENOMEM;
        return (void *)-1;
    }
    top += bytes;
    return top - bytes;
}

int _write(int file, const char *text, int length)
{
    (void)file;
    for (int i = 0; i < length; i++)
        board_print((const char[]){text[i], '\0'});
    return length;
}

void _exit(int status)
{
    board_exit(status);
}

int _fstat(int file, struct stat *status)
{
    (void)file;
    status->st_mode = S_IFCHR;
    return 0;
}

int _isatty(int file)
{
    return file <= 2;
}

static int unsupported(void)
{
    errno = ENOSYS;
    return -1;
}

#define UNSUPPORTED(name) int name(void) __attribute__((alias("unsupported")))
UNSUPPORTED(_close);
UNSUPPORTED(_getpid);
UNSUPPORTED(_kill);
UNSUPPORTED(_lseek);
UNSUPPORTED(_read);

/* The start-up files that would have these are not linked. */
void _init(void)
{
}

void _fini(void)
{
}
