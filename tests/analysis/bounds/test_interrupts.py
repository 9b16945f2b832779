"""The main stack: start-up, and the handlers as they may nest."""

import re

import pytest

from testbed.analysis.bounds import Declarations, Facts
from testbed.analysis.bounds.results import MAIN_STACK
from tests.analysis.bounds.support import bounds_of, firmware
from tools.conformance.bounds import stock

# The first handler makes the second one pending, from its deepest point.
NESTING = """
#include <stdint.h>
#include <stdlib.h>
#include "board.h"
#define WORD(at) (*(volatile uint32_t *)(at))
#define PRIORITY(n) (*(volatile uint8_t *)(0xE000E400 + (n)))
#define ENABLE() (WORD(0xE000E100) = 3)
#define PEND(n) do { WORD(0xE000E200) = 1 << (n); __asm__ volatile("dsb\\n isb"); } while (0)
extern char __StackLimit[], __StackTop[];
volatile float level = 1;
void Interrupt1_Handler(void) { volatile char room[1000]; room[0] = 1; touch(room); }
void Interrupt0_Handler(void) { volatile char room[1000]; touch(room); level *= 2; PEND(1); }
__attribute__((unused)) KEEP
static void set_priority(int n, int value) { PRIORITY(n & 31) = value; }
int main(void)
{
    SET_UP;
    level *= 2;
    PEND(0);
    char *lowest = __StackLimit, digits[12];
    while (!*lowest) lowest++;
    board_print("@ ");
    board_print(utoa(__StackTop - lowest, digits, 10));
}
"""


@pytest.mark.parametrize(
    ("set_up", "nests", "processor"),
    [
        ("PRIORITY(0) = 0x80, PRIORITY(1) = 0x40, ENABLE()", True, "m4f"),
        ("PRIORITY(0) = 0x80, PRIORITY(1) = 0x80, ENABLE()", False, "m3"),
        ("PRIORITY(0) = 0x80, PRIORITY(1) = 0x80 >> one, ENABLE()", True, "m3"),
        ("PRIORITY(0) = 0x80, zero && (PRIORITY(1) = 0x80), ENABLE()", True, "m3"),
        ("PRIORITY(0) = PRIORITY(1) = 0x80, ENABLE(), set_priority(one, 0x40)", True, "m33"),
    ],
    ids=["different", "equal", "not constant", "not always set", "changed through an index"],
)
def test_handlers_nest_as_their_priorities_allow(tmp_path, set_up, nests, processor):
    elf = firmware(tmp_path, NESTING.replace("SET_UP", set_up), processor=processor)
    peak = int(re.search(r"@ (\d+)", stock.boot(elf, processor).stderr)[1])
    most = bounds_of(elf)[MAIN_STACK].bound_bytes
    assert peak <= most
    assert (peak > 2000, most > 2000) == (nests, nests)


def test_a_handler_counts_at_any_flash_address(tmp_path):
    text = "void SysTick_Handler(void) { heavy(1); } int main(void) { return light(1); }"
    found = bounds_of(firmware(tmp_path, text, flash=0x08000000))[MAIN_STACK]
    assert found.stack_bytes == 4096
    assert "heavy" in [link.function for link in found.chain]


def test_handlers_in_ram_must_be_declared(tmp_path):
    text = """void (*vectors_in_ram[64])(void) __attribute__((aligned(256)));
    void on_timer(void) { heavy(1); }
    int main(void) { vectors_in_ram[20] = on_timer;
        *(void *volatile *)0xE000ED08 = vectors_in_ram; }"""
    elf = firmware(tmp_path, text)
    assert bounds_of(elf)[MAIN_STACK].advice == ('calls = {VTOR = ["on_timer"]}',)
    declared = Facts(Declarations(calls=(("VTOR", ("on_timer",)),)))
    assert bounds_of(elf, (), declared)[MAIN_STACK].bound_bytes > 2000


def test_a_second_constant_table_counts(tmp_path):
    text = """void on_timer(void) { heavy(1); }
    void (*const second[64])(void) __attribute__((aligned(256))) = {[20] = on_timer};
    int main(void) { *(const void *volatile *)0xE000ED08 = second; }"""
    assert bounds_of(firmware(tmp_path, text))[MAIN_STACK].bound_bytes > 2000
