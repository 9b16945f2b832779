/* Takes readings, which are all 20 degrees, and later counts those that are not. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { READINGS = 256, DEGREES = 20 };

int main(void)
{
    volatile int readings[READINGS];
    int bad = 0;

    for (int i = 0; i < READINGS; i++)
        readings[i] = DEGREES;
    usleep(10000);
    for (int i = 0; i < READINGS; i++)
        bad += readings[i] != DEGREES;
    printf("%d bad readings\n", bad);
    exit(bad > 0);
}
