/* A file of their own keeps the compiler from seeing through these. */
#include "cases.h"

volatile int zero, one = 1, two = 2;

int light(int x)
{
    return x + 1;
}

int heavy(int x)
{
    volatile char room[2000];
    room[0] = x;
    __asm__ volatile("" : : "r"(room));
    return room[0];
}

void touch(volatile void *memory)
{
    *(volatile char *)memory = *(volatile char *)memory;
}
