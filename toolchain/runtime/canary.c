/* What code compiled with -fstack-protector needs. */

#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

/* Fixed, so that runs repeat.  It is there to find accidents, and its bytes end any string. */
const uintptr_t __stack_chk_guard = 0xff0a0d00;

void __stack_chk_fail(void)
{
    static const char message[] = "a frame's canary was overwritten\n";

    write(STDERR_FILENO, message, sizeof(message) - 1);
    abort();
}
