/*
 * The atomic operations that the ARM7TDMI can do: barriers and exchanges.
 *
 * The others are left to fail at the link.  A lock would not make them right, as GCC compiles an
 * atomic store to a plain one, which would not take it.
 *
 * For a processor with exclusive loads and stores, GCC writes them all in line.
 */

#include <stdbool.h>
#include <stdint.h>

#ifndef __ARM_FEATURE_LDREX

/* The symbols are given as labels, since in C their names mean the built-ins. */
void synchronize(void) __asm__("__sync_synchronize");
uint8_t exchange_byte(uint8_t *place, uint8_t value) __asm__("__atomic_exchange_1");
uint32_t exchange_word(uint32_t *place, uint32_t value) __asm__("__atomic_exchange_4");
uint32_t lock_word(uint32_t *place, uint32_t value) __asm__("__sync_lock_test_and_set_4");
bool test_and_set(uint8_t *flag) __asm__("__atomic_test_and_set");

/* One processor sees its own accesses in order, and the call holds the compiler back. */
void synchronize(void)
{
}

uint8_t exchange_byte(uint8_t *place, uint8_t value)
{
    uint8_t old;

    __asm__ volatile("swpb %0, %1, [%2]" : "=&r"(old) : "r"(value), "r"(place) : "memory");
    return old;
}

uint32_t exchange_word(uint32_t *place, uint32_t value)
{
    uint32_t old;

    __asm__ volatile("swp %0, %1, [%2]" : "=&r"(old) : "r"(value), "r"(place) : "memory");
    return old;
}

uint32_t lock_word(uint32_t *place, uint32_t value)
{
    return exchange_word(place, value);
}

bool test_and_set(uint8_t *flag)
{
    return exchange_byte(flag, true);
}

#endif
