"""The plugin's counts, against sequences costed by hand and against its reference mode."""

import random
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import pytest

from testbed.host.environment import Environment
from testbed.machine.plugin import ProfileEntry, SlotCounts
from testbed.model.boards import DEFAULT, Board
from tests.machine.bare_metal import HEADER, TEXT, measure, measure_both_ways, task

LOW, HIGH = 0x200000, 0x201000
TOP = HIGH - HEADER
DATA = 0x300000
DEVICE = 0x10000000
FLAG_CONDITIONS = ("eq", "ne", "cs", "cc", "mi", "pl", "vs", "vc")
ORDER_CONDITIONS = ("hi", "ls", "ge", "lt", "gt", "le")


class Case(NamedTuple):
    """It starts with the flags clear, r1 at free memory, r2 = `operand` and r3 at its end."""

    code: str
    cycles: int
    operand: int = 0
    instructions: int = 1
    multiplies: int = 0
    taken_branches: int = 0
    reads: int = 0
    writes: int = 0
    checks: int = 0


def multiply(code: str, operand: int, cycles: int) -> Case:
    return Case(code, cycles, operand, multiplies=1)


def assert_counts(got: SlotCounts, *cases: Case) -> None:
    """The counts are the sums of those of the cases."""
    names = [name for name in Case._fields if name not in ("code", "operand")]
    expected = {name: sum(getattr(case, name) for case in cases) for name in names}
    assert {name: getattr(got, name) for name in names} == expected


CASES = [
    # The condition fails.
    Case("addeq r0, r0, r0, lsl r2", 1),
    Case("ldreq r0, [r1]", 1),
    Case("stmeq r1, {r0-r5}", 1),
    Case("beq 9f; nop", 1 + 1, instructions=2),
    Case("bxeq r3", 1),
    Case("muleq r0, r1, r2", 1, operand=0x12345678),
    Case("svceq #0", 1),
    # Data processing.
    Case("add r0, r1, r2", 1),
    Case("addne r0, r1, r2, lsl #3", 1),
    Case("add r0, r1, r2, lsl r2", 2),
    Case("cmpne r1, r2, ror r2", 2),
    Case("mov pc, r3", 3, taken_branches=1),
    Case("movne pc, r3, lsl r2", 4, taken_branches=1),
    Case("mrs r0, cpsr", 1),
    # LDR and STR.
    Case("ldr r0, [r1]", 3, reads=1),
    Case("ldrbne r0, [r1, r2]", 3, reads=1),
    Case("ldrsh r0, [r1]", 3, reads=1),
    Case("str r0, [r1]", 2, writes=1),
    Case("strh r0, [r1], #2", 2, writes=1),
    Case("str r3, [r1]; ldr pc, [r1]", 2 + 5, instructions=2, taken_branches=1, reads=1, writes=1),
    # LDM, STM and SWP.
    Case("ldm r1, {r4-r8}", 7, reads=5),
    Case("stmne r1, {r4-r6}", 4, writes=3),
    Case("push {r2, r3}; pop {r2, pc}", 3 + 6, instructions=2, taken_branches=1, reads=2, writes=2),
    Case("swp r0, r2, [r1]", 4, reads=1, writes=1),
    # Branches. Every case ends with an SWI.
    Case("b 9f", 3, taken_branches=1),
    Case("bne 9f; nop", 3, taken_branches=1),
    Case("bne 9f", 3, taken_branches=1),
    Case("beq 9f", 1),
    Case("bl 9f; nop", 3, taken_branches=1),
    Case("bx r3", 3, taken_branches=1),
    Case("bxne r3", 3, taken_branches=1),
    Case("1: subs r2, #1; bne 1b", 3 * 1 + 2 * 3 + 1, 3, instructions=6, taken_branches=2),
    # Multiplies.
    multiply("mul r0, r1, r2", 0xFF, 2),
    multiply("mul r0, r1, r2", 0x100, 3),
    multiply("mul r0, r1, r2", 0xFFFFFF, 4),
    multiply("mul r0, r1, r2", 0x1000000, 5),
    multiply("mul r0, r1, r2", 0xFFFFFF00, 2),
    multiply("mul r0, r1, r2", 0xFFFF0000, 3),
    multiply("mul r0, r1, r2", 0xFF000000, 4),
    multiply("mul r0, r1, r2", 0x80000000, 5),
    multiply("mulne r2, r1, r2", 0x100, 3),
    multiply("mla r0, r1, r2, r4", 0xFFFFFFFF, 3),
    multiply("smull r4, r5, r1, r2", 0xFFFFFFFF, 3),
    multiply("umull r4, r5, r1, r2", 0xFFFFFFFF, 6),
    multiply("umull r4, r5, r1, r2", 0xFFFF, 4),
    multiply("smlal r4, r5, r1, r2", 0xFFFF8000, 5),
    multiply("umlal r4, r5, r1, r2", 0xFFFF8000, 7),
    # Checks, and ordinary uses of r10.
    Case("cmp sp, sl; blo 9f; nop", 3, instructions=3, checks=1),
    Case("sub ip, sp, #64; cmp ip, sl; blt 9f; nop", 4, instructions=4, checks=1),
    Case("sub ip, r1, #64; cmp ip, sl; blo 9f; nop", 4, instructions=4),
    Case("sub ip, sp, #64; cmp ip, sl; beq 9f; nop", 4, instructions=4),
]


@pytest.fixture(scope="module")
def counts(env: Environment) -> dict[int, SlotCounts]:
    scripts = (
        f"""{task(slot, LOW, HIGH)}
            set r1, {DATA}; set r2, {case.operand}; set r3, 9f
            user {TOP}
            {case.code}
        9:  kernel
            probe LEAVE, {slot + 1}
        """
        for slot, case in enumerate(CASES)
    )
    return measure_both_ways(env, "".join(scripts)).slots


@pytest.mark.parametrize("slot", range(len(CASES)), ids=[case.code for case in CASES])
def test_each_row_of_the_cycle_table(counts: dict[int, SlotCounts], slot: int) -> None:
    assert_counts(counts[slot], CASES[slot], Case("svc #0", 3, taken_branches=1))


def test_kernel_time_is_the_tasks_own_only_in_mtss_calls(env: Environment) -> None:
    slots = measure_both_ways(
        env,
        f"""
        {task(1, LOW - 0x1000, LOW)}
        {task(0, LOW, HIGH)}
        set r7, MTSS_SYSCALL
        user {TOP}
        kernel
        probe SWITCH, 2
        nop
        probe SWITCH, 0
        nop
        probe SWITCH, 1
        mov r7, #1
        user {TOP}
        kernel
        probe LEAVE, 1
        """,
    ).slots
    call_probe, leave_probe, enter_kernel, enter_user = 4 * 6 + 3, 3, 9, 9
    assert slots[0].mtss_cycles == enter_kernel + call_probe + leave_probe + 1 + enter_user
    assert slots[0].cycles == slots[0].mtss_cycles + 2 * 3
    assert slots[0].kernel_cycles == leave_probe + 6 + enter_user + enter_kernel + call_probe
    assert slots[1].cycles == 0
    while_starting_the_other = leave_probe + 4 * call_probe + 3 * leave_probe
    assert slots[1].kernel_cycles == while_starting_the_other + leave_probe + 1 + call_probe


def test_interrupts_in_an_mtss_call_are_other_kernel_time(env: Environment) -> None:
    script = f"""
        {task(0, LOW, HIGH)}
        set r7, MTSS_SYSCALL
        user {TOP}
        kernel
        msr cpsr_c, #0x13
        mov r0, #1024
    1:  subs r0, #1; bne 1b
        probe LEAVE, 1
    """
    quiet = measure(env, script).slots[0]
    busy = measure_both_ways(env, f"start_timer\n{script}").slots[0]
    assert busy.cycles == quiet.cycles > 4 * 1024
    assert busy.kernel_cycles > quiet.kernel_cycles + 100


def random_instruction(generator: random.Random) -> str:
    conditions = (*FLAG_CONDITIONS, *ORDER_CONDITIONS, "al", "al", "al", "al")
    a, b, c = generator.sample(["r0", "r2", "r3", "r4", "r5"], 3)
    return generator.choice(
        [
            f"adds {a}, {b}, {c}, ror #7",
            f"rsbs {a}, r8, {b}, ror #11",
            f"eor? {a}, {b}, {c}, lsl r8",
            f"mov {a}, {b}, asr #{generator.randrange(1, 32)}; mla? {b}, {c}, {a}, r8",
            f"umlal? {a}, {b}, {c}, r8",
            f"ldr? {a}, [r1]",
            f"stm? r1, {{{a}}}",
            f"ldr? {a}, [r6]",  # a device
            "ldm? r9, {r11, r12}",  # unaligned, so it aborts
            f"b? . + 8; add {a}, {b}, r8",
            "bl? 2f",
            f"push {{{a}}}; sub sp, #64; str {b}, [sp]; add sp, #64; pop {{{c}}}",
            ".inst 0xe7f000f0",  # undefined
        ]
    ).replace("?", generator.choice(conditions))


def assert_exact_when_cut_short(
    env: Environment, board: Board, device: int, piece: Callable[[random.Random], str], returns: str
) -> None:
    """Run random pieces of code with interrupts and without. They may call `returns` as 2f."""
    generator = random.Random(1)
    body = "\n".join(piece(generator) for _ in range(600))
    script = f"""
        {task(0, LOW, HIGH)}
        set r1, {DATA}; set r6, {device}; set r9, {DATA + 1}; mov r8, #40
        user {TOP}
    1:  {body}
        subs r8, #1; bne 1b
        b 3f
    2:  {returns}
    3:  kernel
        probe LEAVE, 1
    """
    quiet = measure_both_ways(env, script, board).slots[0]
    busy = measure_both_ways(env, f"start_timer\n{script}", board, profile=True, audit=True)
    assert busy.violation is None
    assert busy.slots[0].kernel_cycles > quiet.kernel_cycles + 1000
    assert replace(busy.slots[0], kernel_cycles=0) == replace(quiet, kernel_cycles=0)
    assert sum(entry.cycles for entry in busy.profile[0]) == quiet.cycles


def test_counts_are_exact_when_blocks_are_cut_short(env: Environment) -> None:
    returns = "bxmi lr; push {lr}; popcs {pc}; pop {pc}"
    assert_exact_when_cut_short(env, DEFAULT, DEVICE, random_instruction, returns)


def test_profile_gives_each_instruction_its_cost(env: Environment) -> None:
    loop = 0x400
    profile = measure_both_ways(
        env,
        f"""
        {task(0, LOW, HIGH)}
        mov r2, #5
        user {TOP}
        b 1f
        .org {TEXT + loop}
    1:  cmp sp, sl; subs r2, #1; bne 1b
        kernel
        """,
        profile=True,
    ).profile
    assert profile[0][1:] == (
        ProfileEntry(loop, executions=5, cycles=5, checks=5),
        ProfileEntry(loop + 4, executions=5, cycles=5, checks=0),
        ProfileEntry(loop + 8, executions=5, cycles=4 * 3 + 1, checks=0),
        ProfileEntry(loop + 12, executions=1, cycles=3, checks=0),
    )


def test_a_program_loaded_over_another_is_costed_afresh(env: Environment) -> None:
    def run(slot: int, instruction: str) -> str:
        return f"""
            {task(slot, LOW, HIGH)}
            set r1, {DATA}
            adr r0, 1f; ldm r0, {{r2, r3}}; stm r1, {{r2, r3}}
            b 2f
        1:  {instruction}; bx lr
        2:  user {TOP}
            blx r1
            kernel
            probe LEAVE, {slot + 1}
        """

    slots = measure_both_ways(env, run(0, "nop") + run(1, "ldr r0, [r1]")).slots
    assert (slots[0].cycles, slots[1].cycles) == (3 + 1 + 3 + 3, 3 + 3 + 3 + 3)
