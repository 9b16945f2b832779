/* Start-up, the heap, arithmetic helpers and the parts of the libc that its options select. */

#include <assert.h>
#include <complex.h>
#include <limits.h>
#include <math.h>
#include <regex.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

static volatile double two = 2;
static volatile long long big = -1000000000007;

__attribute__((constructor)) static void first(void)
{
    printf("constructor ");
}

__attribute__((destructor)) static void last(void)
{
    puts("destructor");
}

static void at_exit(void)
{
    printf("atexit ");
}

static void use_heap(void)
{
    enum { BLOCKS = 64 };
    unsigned char *blocks[BLOCKS] = {0};
    size_t sizes[BLOCKS] = {0};

    srand(1);
    for (int round = 0; round < 600; round++) {
        int index = rand() % BLOCKS;
        size_t size = 1 + rand() % (round % 16 ? 600 : 150000);
        size_t kept = size < sizes[index] ? size : sizes[index];

        blocks[index] = realloc(blocks[index], size);
        assert(blocks[index] && (uintptr_t)blocks[index] % 8 == 0);
        assert(!kept || (blocks[index][0] == index && blocks[index][kept - 1] == index));
        memset(blocks[index], index, sizes[index] = size);
    }
    for (int index = 0; index < BLOCKS; index++)
        free(blocks[index]);

    unsigned char *volatile zeros = calloc(1, 100000);
    assert(zeros[0] == 0 && memcmp(zeros, zeros + 1, 99999) == 0);
    void *volatile too_much = malloc(INT_MAX);
    assert(!too_much);
}

static void jump(jmp_buf target, int depth)
{
    volatile char frame[300];

    frame[0] = depth;
    if (depth == 0)
        longjmp(target, 0);
    if (frame[0] == depth)
        jump(target, depth - 1);
    frame[1] = 0;
}

int main(int argc, char **argv, char **environment)
{
    extern char **environ;
    static atomic_flag flag = ATOMIC_FLAG_INIT;
    regex_t pattern;
    jmp_buf target;
    double scanned;
    wchar_t wide[8];

    assert(argc == 2 && strcmp(argv[1], "a b") == 0 && environment == environ);
    atexit(at_exit);
    use_heap();

    switch (setjmp(target)) {
    case 0:
        jump(target, 8);
        abort();
    case 1:
        break;
    default:
        abort();
    }

    assert(big / 10 == -100000000000 && big % 10 == -7 && (long long)(big * two) == 2 * big);
    assert(creal((two * I) * (two * I)) == -4);
    assert(!atomic_flag_test_and_set(&flag) && atomic_flag_test_and_set(&flag));
    assert(sscanf("0x1.8p1", "%lf", &scanned) == 1 && scanned == 3);
    assert(swprintf(wide, 8, L"%d", 42) == 2 && wcscmp(wide, L"42") == 0);
    assert(regcomp(&pattern, "^(ab|c)+$", REG_EXTENDED) == 0);
    assert(regexec(&pattern, "abcab", 0, NULL, 0) == 0 && regexec(&pattern, "abb", 0, NULL, 0));
    printf("%.6f %.4Lf %g ", sqrt(two), logl(two), tgamma(two + 3));
    return 0;
}
