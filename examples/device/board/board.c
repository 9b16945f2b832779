/* Start-up and the vector table for QEMU's MPS2 boards. */
#include "board.h"

#include <stdint.h>

enum { SYS_WRITE0 = 0x04, SYS_EXIT_EXTENDED = 0x20, APPLICATION_EXIT = 0x20026 };
#define CPACR (*(volatile uint32_t *)0xE000ED88)

extern uint32_t __data_source[], __data_start[], __data_end[], __bss_start[], __bss_end[];
extern uint32_t __StackTop[];
extern void (*const __init_array_start[])(void), (*const __init_array_end[])(void);

int main(void);

static void semihost(int operation, const void *argument)
{
    register int r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

void board_print(const char *text)
{
    semihost(SYS_WRITE0, text);
}

void board_exit(int status)
{
    const uint32_t block[] = {APPLICATION_EXIT, (uint32_t)status};
    for (;;)
        semihost(SYS_EXIT_EXTENDED, block);
}

void Reset_Handler(void)
{
#ifdef __ARM_FP
    CPACR |= 0xFu << 20;
    __asm__ volatile("dsb\n isb" ::: "memory");
#endif
    for (uint32_t *from = __data_source, *to = __data_start; to < __data_end;)
        *to++ = *from++;
    for (uint32_t *to = __bss_start; to < __bss_end;)
        *to++ = 0;
    for (void (*const *next)(void) = __init_array_start; next < __init_array_end; next++)
        (*next)();
    board_exit(main());
}

void Default_Handler(void)
{
    board_print("unexpected exception\n");
    board_exit(99);
}

#define HANDLER(name) void name(void) __attribute__((weak, alias("Default_Handler")))
HANDLER(NMI_Handler);
HANDLER(HardFault_Handler);
HANDLER(SVC_Handler);
HANDLER(PendSV_Handler);
HANDLER(SysTick_Handler);
HANDLER(Interrupt0_Handler);
HANDLER(Interrupt1_Handler);

static void (*const vectors[])(void) __attribute__((section(".vectors"), used)) = {
    (void (*)(void))__StackTop,
    Reset_Handler,
    NMI_Handler,
    HardFault_Handler,
    [11] = SVC_Handler,
    [14] = PendSV_Handler,
    SysTick_Handler,
    Interrupt0_Handler,
    Interrupt1_Handler,
};
