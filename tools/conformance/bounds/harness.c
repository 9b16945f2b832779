/*
 * Runs many programs in one boot, each on a painted stack and after a reset of its own.
 * It prints a line "@ NUMBER STATUS PEAK" for each.
 */
#include <stdint.h>
#include <stdlib.h>

#include "board.h"

enum { STACK_WORDS = 64 * 1024, MOST_TICKS = 0xFFFFFF, FAULTED = -1000, TOO_SLOW = -1001 };
#define PAINT        0xA5C3965Au
#define REGISTER(at) (*(volatile uint32_t *)(at))

extern int (*const programs[])(int, char **);
extern const unsigned program_count;

/* No section lies here, so a reset leaves it as it is. QEMU starts with zeros. */
extern char __heap_end[];
static struct {
    unsigned next, unpainted_from;
    uint32_t stack[STACK_WORDS];
} *const kept = (void *)__heap_end;

static void print_number(int number)
{
    char digits[16];
    board_print(" ");
    board_print(itoa(number, digits, 10));
}

static void finish(int status)
{
    unsigned lowest = 0;
    while (lowest < STACK_WORDS && kept->stack[lowest] == PAINT)
        lowest++;
    kept->unpainted_from = lowest;
    board_print("\n@");
    print_number(kept->next++);
    print_number(status);
    print_number(4 * (STACK_WORDS - lowest));
    board_print("\n");
    REGISTER(0xE000ED0C) = 0x05FA0004;
    for (;;)
        __asm__ volatile("wfi");
}

static volatile int exit_status;

void SVC_Handler(void)
{
    finish(exit_status);
}

void HardFault_Handler(void)
{
    finish(FAULTED);
}

void SysTick_Handler(void)
{
    finish(TOO_SLOW);
}

/* _exit() ends here. It leaves the painted stack first, so that no exception frame lands there. */
__attribute__((naked)) void __wrap_board_exit(__attribute__((unused)) int status)
{
    __asm__("ldr r1, 1f\n str r0, [r1]\n movs r1, #0\n msr control, r1\n isb\n svc 0\n udf #0\n"
            ".balign 4\n1: .word exit_status");
}

__attribute__((naked)) static void run_on(__attribute__((unused)) void *top,
                                          __attribute__((unused)) int (*program)(int, char **),
                                          __attribute__((unused)) char **arguments)
{
    __asm__("msr psp, r0\n movs r0, #2\n msr control, r0\n isb\n"
            "mov r3, r1\n mov r1, r2\n movs r0, #1\n blx r3\n bl __wrap_board_exit");
}

int main(void)
{
    static char *arguments[] = {"program", NULL};
    if (kept->next == program_count)
        return 0;
    for (unsigned i = kept->unpainted_from; i < STACK_WORDS; i++)
        kept->stack[i] = PAINT;
    REGISTER(0xE000E014) = MOST_TICKS;
    REGISTER(0xE000E010) = 7;
    run_on(kept->stack + STACK_WORDS, programs[kept->next], arguments);
    return 1;
}
