"""The plugin on Cortex-M3: its cycle table, Thumb-2's decoding, and the exception frame."""

import random

import pytest

from testbed.host.environment import Environment
from testbed.machine.plugin import ProfileEntry, SlotCounts, Violation
from testbed.model.boards import BOARDS
from tests.machine.bare_metal import HEADER, TEXT, measure, measure_both_ways, task
from tests.machine.test_audit import GROUP, LEGAL, OWN, VIOLATIONS
from tests.machine.test_cycles import (
    DATA,
    FLAG_CONDITIONS,
    HIGH,
    LOW,
    ORDER_CONDITIONS,
    TOP,
    Case,
    assert_counts,
    assert_exact_when_cut_short,
    multiply,
)

BOARD = BOARDS["cortex-m3"]
FRAME = 32
SYSTEM_CALL = Case("svc #0", 24, taken_branches=1, reads=8, writes=8)

CASES = [
    # The condition fails. IT is an instruction too.
    Case("it eq; ldreq r0, [r1]", 1 + 1, instructions=2),
    Case("it eq; svceq #0", 1 + 1, instructions=2),
    Case("it eq; udiveq r0, r1, r1", 1 + 1, instructions=2),
    Case("beq 9f; nop", 1 + 1, instructions=2),
    Case("beq.w 9f; nop", 1 + 1, instructions=2),
    Case("cbnz r2, 9f; nop", 1 + 1, instructions=2),
    Case(
        "itete ne; ldrne r0, [r1]; streq r0, [r1]; strne.w r0, [r1]; ldreq r0, [r1]; ldr r0, [r1]",
        1 + 2 + 1 + 2 + 1 + 2,
        instructions=6,
        reads=2,
        writes=1,
    ),
    # Data processing.
    Case("adds r0, r1, r2; lsl r0, r1, r2; movw r0, #999; ubfx r0, r1, #2, #3", 4, instructions=4),
    Case("cmp.w r1, #1; tst r1, r2, lsl #1; mrs r0, apsr; pld [r1]", 4, instructions=4),
    Case("mov pc, r3", 3, taken_branches=1),
    # Loads and stores.
    Case("ldr r0, [r1]; ldrsh r0, [r1, r2]; ldr r0, [sp]", 6, instructions=3, reads=3),
    Case("ldr r0, [pc, #8]; ldrb.w r8, [r1, #999]; ldr r0, [r1], #4", 6, instructions=3, reads=3),
    Case("strb r0, [r1, r2]; strh r0, [r1]; str r8, [r1, #-4]!", 6, instructions=3, writes=3),
    Case("ldrex r0, [r1]; strex r2, r0, [r1]", 4, instructions=2, reads=1, writes=1),
    Case("ldrd r4, r8, [r1]; strd r4, r4, [r1]", 3 + 3, instructions=2, reads=2, writes=2),
    Case("str r3, [r1]; ldr pc, [r1]", 2 + 4, instructions=2, taken_branches=1, reads=1, writes=1),
    Case("ldm r1, {r4-r8}; stm r1!, {r4-r6}", 6 + 4, instructions=2, reads=5, writes=3),
    Case("push {r2, r3}; pop {r2, pc}", 3 + 5, instructions=2, taken_branches=1, reads=2, writes=2),
    # Branches.
    Case("b 9f", 3, taken_branches=1),
    Case("b.w 9f", 3, taken_branches=1),
    Case("bne 9f; nop", 3, taken_branches=1),
    Case("bne.w 9f; nop", 3, taken_branches=1),
    Case("bne 9f", 3, taken_branches=1),
    Case("beq.w 9f", 1),
    Case("cbz r2, 9f; nop", 3, taken_branches=1),
    Case("bl 9f; nop", 3, taken_branches=1),
    Case("blx r3", 3, taken_branches=1),
    Case("it ne; bxne r3", 1 + 3, instructions=2, taken_branches=1),
    Case("tbb [pc, r2]; .byte 1, 0", 4, taken_branches=1, reads=1),
    Case("1: subs r2, #1; bne 1b", 3 * 1 + 2 * 3 + 1, 3, instructions=6, taken_branches=2),
    # Multiplies and divides.
    multiply("muls r2, r1, r2", 0x12345678, 1),
    multiply("mul r0, r1, r2", 0x12345678, 1),
    multiply("mla r0, r1, r2, r4", 1, 2),
    multiply("mls r0, r1, r2, r4", 1, 2),
    multiply("smull r4, r5, r1, r2", 1, 4),
    multiply("umlal r4, r5, r1, r2", 1, 5),
    multiply("sdiv r0, r1, r2", 3, 7),
    # Checks, and ordinary uses of r10.
    Case("cmp sp, sl; blo 9f; nop", 3, instructions=3, checks=1),
    Case("sub ip, sp, #64; cmp ip, sl; blt 9f; nop", 4, instructions=4, checks=1),
    Case("subw ip, sp, #4001; cmp ip, sl; blo.w 9f; nop", 4, instructions=4, checks=1),
    Case("sub ip, r1, #64; cmp ip, sl; blo 9f; nop", 4, instructions=4),
    Case("sub ip, sp, #64; cmp ip, sl; beq 9f; nop", 4, instructions=4),
]

DEPTHS = {
    "push {r4-r6, lr}; sub sp, #100; add sp, #116": 116,
    "push {r4-r11}; pop {r4-r11}": 32,
    "str r0, [sp, #-8]!; ldr r0, [sp], #8": 8,
    "strd r0, r1, [sp, #-24]!; ldrd r0, r1, [sp], #24": 24,
    "sub.w sp, #200; add sp, #200": 200,
    "sub.w sp, #0x3000; add sp, #0x3000": 0x3000,
    "subw sp, sp, #2004; addw sp, sp, #2004": 2004,
    "mov r0, #200; sub sp, r0; add sp, r0": 200,
    "sub r0, sp, #48; mov sp, r0; add sp, #48": 48,
    "cmp r0, r0; ite ne; subne sp, #64; pusheq {r0}; add sp, #4": 4,
}


def run_each(env: Environment, codes: list[tuple[str, int]]) -> dict[int, SlotCounts]:
    scripts = (
        f"""{task(slot, LOW, HIGH)}
            set r1, {DATA}; set r2, {operand}; set r3, 9f + 1
            user {TOP}
            {code}
        9:  kernel
            probe LEAVE, {slot + 1}
        """
        for slot, (code, operand) in enumerate(codes)
    )
    return measure_both_ways(env, "".join(scripts), BOARD).slots


@pytest.fixture(scope="module")
def counts(env: Environment) -> dict[int, SlotCounts]:
    return run_each(env, [(case.code, case.operand) for case in CASES])


@pytest.mark.parametrize("slot", range(len(CASES)), ids=[case.code for case in CASES])
def test_each_row_of_the_cycle_table(counts: dict[int, SlotCounts], slot: int) -> None:
    assert_counts(counts[slot], CASES[slot], SYSTEM_CALL)


def test_every_way_to_lower_sp(env: Environment) -> None:
    slots = run_each(env, [(code, 0) for code in DEPTHS])
    assert {code: slots[n].peak_stack_bytes for n, code in enumerate(DEPTHS)} == DEPTHS


def test_kernel_time_is_the_tasks_own_only_in_mtss_calls(env: Environment) -> None:
    script = f"""
        {task(0, LOW, HIGH)}
        set r7, MTSS_SYSCALL
        user {TOP}
        kernel
        mov r0, #1024
    1:  subs r0, #1; bne 1b
        mov r7, #1
        user {TOP}
        kernel
        probe LEAVE, 1
    """
    call_probe, leave_probe, enter_kernel, enter_user = 4 * 2 + 3, 3, 7, 7 + 31
    quiet = measure_both_ways(env, script, BOARD).slots[0]
    assert quiet.mtss_cycles == enter_kernel + 1 + (4 * 1024 - 2) + 1 + enter_user
    assert quiet.cycles == quiet.mtss_cycles + 2 * SYSTEM_CALL.cycles
    assert quiet.kernel_cycles == leave_probe + 2 + enter_user + enter_kernel + call_probe
    busy = measure_both_ways(env, f"start_timer\n{script}", BOARD).slots[0]
    assert busy.cycles == quiet.cycles
    assert busy.kernel_cycles > quiet.kernel_cycles + 100


def random_instructions(generator: random.Random) -> str:
    conditions = (*FLAG_CONDITIONS, *ORDER_CONDITIONS)
    index = generator.randrange(len(conditions))
    then, otherwise = conditions[index], conditions[index ^ 1]
    a, b, c = generator.sample(["r0", "r2", "r3", "r4", "r5"], 3)
    conditional = [
        *(f"eor? {a}, {b}, {c}, lsl #3", f"cmp? {a}, {b}", f"umlal? {a}, {b}, {c}, r8"),
        *(f"ldr? {a}, [r1]", f"strd? {a}, {b}, [r1]", f"udiv? {c}, {a}, r8"),
        f"ldr? {a}, [r6]",  # a device
    ]
    arms = [generator.choice("te") for _ in range(generator.randrange(4))]
    block = (
        generator.choice(conditional).replace("?", then if arm == "t" else otherwise)
        for arm in ("t", *arms)
    )
    return generator.choice(
        [
            *[f"it{''.join(arms)} {then}; {'; '.join(block)}"] * 3,
            f"adds {a}, {b}, {c}, ror #7",
            f"rsbs {a}, r8, {b}, ror #11",
            "ldm r9, {r11, r12}",  # unaligned, so it faults
            f"b{then}{generator.choice(['.n', '.w'])} 4f; adds {a}, {b}, #1; 4:",
            f"and {a}, {b}, #1; cbz {a}, 4f; add {a}, {b}, r8; 4:",
            f"it {then}; bl{then} 2f",
            f"push {{{a}}}; sub sp, #64; str {b}, [sp]; add sp, #64; pop {{{c}}}",
        ]
    )


def test_counts_are_exact_when_blocks_are_cut_short(env: Environment) -> None:
    returns = "it mi; bxmi lr; push {lr}; it cs; popcs {pc}; pop {pc}"
    assert_exact_when_cut_short(env, BOARD, 0x40001000, random_instructions, returns)


def test_profile_gives_each_instruction_its_cost(env: Environment) -> None:
    loop = 0x400
    script = f"""
        {task(0, LOW, HIGH)}
        mov r2, #5
        user {TOP}
        b.w 1f
        .org {TEXT + loop}
    1:  cmp sp, sl; blo.w 1b; subs r2, #1; bne 1b
        kernel
    """
    assert measure_both_ways(env, script, BOARD, profile=True).profile[0][1:] == (
        ProfileEntry(loop, executions=5, cycles=5, checks=5),
        ProfileEntry(loop + 2, executions=5, cycles=5, checks=0),
        ProfileEntry(loop + 6, executions=5, cycles=5, checks=0),
        ProfileEntry(loop + 8, executions=5, cycles=4 * 3 + 1, checks=0),
        ProfileEntry(loop + 10, executions=1, cycles=24, checks=0),
    )


def audit(env: Environment, script: str) -> Violation | None:
    return measure(env, GROUP + script, BOARD, audit=True).violation


@pytest.mark.parametrize(
    "name", ["store to a neighbour", "frame that jumps all stacks", "signal frame in a neighbour"]
)
def test_accesses_are_audited(env: Environment, name: str) -> None:
    script, expected = VIOLATIONS[name]
    found = audit(env, script)
    assert found is not None
    assert (found.kind, found.address, found.slot, found.other_slot) == expected


@pytest.mark.parametrize("name", ["borrowed run", "live frames of a thread", "signal stack"])
def test_legal(env: Environment, name: str) -> None:
    assert audit(env, LEGAL[name]) is None


# Each lowers sp by 64 for a moment, and never touches the stack.
VISITS = {
    "subtracting": "sub sp, #64; add sp, #64; kernel",
    "moving": "mov r1, sp; sub r0, r1, #64; mov sp, r0; mov sp, r1; kernel",
}


@pytest.mark.parametrize("name", VISITS)
def test_a_frame_must_fit_wherever_sp_goes_though_no_interrupt_comes(
    env: Environment, name: str
) -> None:
    def visit(sp: int) -> Violation | None:
        return audit(env, f"user {sp + 64}; {VISITS[name]}")

    assert visit(OWN + FRAME) is None
    found = visit(OWN + FRAME - 4)
    assert found is not None
    assert (found.kind, found.address, found.other_slot) == ("exception-frame", OWN - 4, 1)


@pytest.mark.parametrize(("kept", "kind"), [(FRAME, None), (FRAME - 8, "exception-frame")])
def test_a_lender_must_keep_room_for_a_frame(env: Environment, kept: int, kind: str | None) -> None:
    sp = OWN + 256 + 4  # The padding below it is not written.
    script = f"user {sp}; kernel; probe REVOKE, 1, {OWN}, {sp - 4 - kept}; user {sp}; nop; kernel"
    found = audit(env, script)
    assert (found and found.kind) == kind


@pytest.mark.parametrize(
    ("before", "entry"),
    [("", "kernel"), ("start_timer", "mov r1, #200; 2: subs r1, #1; bne 2b; add sp, #256; kernel")],
    ids=["system call", "interrupt"],
)
def test_a_frame_that_lands_in_a_neighbour_is_the_tasks_own_store(
    env: Environment, before: str, entry: str
) -> None:
    """The task itself makes no access, and is reported with the registers that it had."""
    script = f"""
        {before}
        user {OWN + 256 - HEADER}
        mov r0, #44; mov r5, #55; sub sp, #{256 - HEADER + 68}
        b.w 1f
        .org {TEXT + 0x800}
    1:  {entry}
    """
    found = audit(env, script)
    assert found is not None
    assert (found.kind, found.address, found.other_slot) == ("exception-frame", OWN - 72 - 4, 1)
    assert found.user_mode
    assert [found.registers[n] for n in (0, 5, 13)] == [44, 55, OWN - 68]
    assert 0 <= found.pc - (TEXT + 0x800) <= 8
