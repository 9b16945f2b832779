/* Evaluates a message such as "(1+(2+3))". Each bracket costs a stack frame. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static const char *next;

static int parse(void)
{
    char digits[128];
    int sum = 0;

    do {
        if (*next == '(') {
            next++;
            sum += parse();
        } else {
            size_t length = 0;
            while (*next >= '0' && *next <= '9' && length < sizeof digits - 1)
                digits[length++] = *next++;
            digits[length] = '\0';
            sum += atoi(digits);
        }
    } while (*next++ == '+');
    return sum;
}

int main(int argc, char **argv)
{
    usleep(5000); /* The message arrives. */
    next = argv[argc - 1];
    printf("result %d\n", parse());
    return 0;
}
