"""The plugin's peak stack depths, and its trace."""

import pytest

from testbed.host.environment import Environment
from testbed.machine.plugin import Area, SlotCounts
from tests.machine.bare_metal import HEADER, TEXT, measure, measure_both_ways, task

LOW, HIGH = 0x200000, 0x200400
TOP = HIGH - HEADER
LENT_LOW, LENT_HIGH = 0x1FF000, 0x1FF200
LENT_TOP = LENT_HIGH - HEADER

DEPTHS = {
    "nop": 0,
    "push {r4-r6}; sub sp, #100; add sp, #112": 112,
    "str r0, [sp, #-8]!; ldr r0, [sp], #8": 8,
    "mov r0, #200; sub sp, r0; add sp, r0": 200,
    "sub r0, sp, #48; mov sp, r0; add sp, #48": 48,
    "cmp r0, r0; subne sp, #64; pusheq {r0}; add sp, #4": 4,
    "sub sp, #0x3000; add sp, #0x3000": 0x3000,
    # The move ends a block, and the next block has run before.
    "mov r1, sp; 1: sub r1, #8; adr r2, 2f; stmdb r1, {r1, r2}; ldmdb r1, {sp, pc}\n"
    f"2: add sp, #4; set r0, {TOP - 24}; cmp r1, r0; bne 1b": 24,
}


@pytest.fixture(scope="module")
def counts(env: Environment) -> dict[int, SlotCounts]:
    scripts = (
        f"{task(slot, LOW, HIGH)}\nuser {TOP}\n{code}\nkernel\nprobe LEAVE, {slot + 1}\n"
        for slot, code in enumerate(DEPTHS)
    )
    return measure_both_ways(env, "".join(scripts)).slots


@pytest.mark.parametrize(("slot", "code"), list(enumerate(DEPTHS)))
def test_every_way_to_lower_sp(counts: dict[int, SlotCounts], slot: int, code: str) -> None:
    assert counts[slot].peak_stack_bytes == DEPTHS[code]


def visit_lent_run(frames_before: int, frames_there: int) -> str:
    """Do as the slow path does, with no probe event."""
    return f"""
        sub sp, #{frames_before}
        push {{r0, r1, fp, lr}}
        set fp, {LENT_TOP}; set r0, {TOP}
        str r0, [fp, #MTSS_SEGMENT_PREV]; str sp, [fp, #MTSS_SEGMENT_RESUME_SP]
        mov sp, fp
        sub sp, #{frames_there}
        ldr sp, [fp, #MTSS_SEGMENT_RESUME_SP]
        add sp, #{frames_before + 16}
    """


BORROWER = f"""
    probe AREA, {LENT_LOW}, {LOW}, 1
    {task(0, LOW, HIGH)}
    probe RUN, 1, {LENT_LOW}, {LENT_HIGH}
"""


def test_depth_on_a_cached_run_follows_the_latest_visit(env: Environment) -> None:
    script = f"{BORROWER}\nuser {TOP}\n{visit_lent_run(64, 128)}{visit_lent_run(256, 96)}\nkernel"
    assert measure_both_ways(env, script).slots[0].peak_stack_bytes == 256 + 96


def test_the_kernel_moves_sp_to_another_run(env: Environment) -> None:
    script = f"""{BORROWER}
        set r0, {LENT_TOP}; set r1, {TOP}; set r2, {TOP - 200 - 16}; stm r0, {{r1, r2}}
        user {LENT_TOP - 400}
        kernel
    """
    assert measure_both_ways(env, script).slots[0].peak_stack_bytes == 600


def test_a_slot_has_the_peak_of_its_deepest_thread(env: Environment) -> None:
    script = f"""
        {task(0, LOW, HIGH)}
        user {TOP - 40}; kernel
        probe JOIN, 2, 0, {TEXT}; probe RUN, 2, {LENT_LOW}, {LENT_HIGH}; probe SWITCH, 2
        user {LENT_TOP - 80}; kernel
    """
    counts = measure(env, script).slots[0]
    assert (counts.peak_stack_bytes, counts.main_peak_stack_bytes) == (80, 40)


def test_the_joint_peak_adds_depths_that_are_held_at_one_moment(env: Environment) -> None:
    script = f"""
        {task(0, LOW, HIGH)}
        user {TOP}; sub sp, #304; add sp, #200; kernel
        {task(1, LENT_LOW, LENT_HIGH)}
        user {LENT_TOP}; sub sp, #400; add sp, #392; kernel
        probe SWITCH, 1
        user {TOP - 104}; sub sp, #320; add sp, #424; kernel
        probe SWITCH, 2
        user {LENT_TOP - 8}; kernel
    """
    trace = measure(env, script, trace=True).trace
    assert trace is not None
    assert trace.joint_peak_bytes == 104 + 400


def test_trace_stays_bounded_and_keeps_the_peak_and_the_long_loans(env: Environment) -> None:
    loans = 10_000
    script = f"""{BORROWER}
        user {TOP}
        {visit_lent_run(64, 128)}
        kernel
        set r8, {loans}
    1:  probe RUN, 1, {LENT_HIGH}, {LENT_HIGH + 128}
        user {TOP - 8}; kernel
        probe REVOKE, 1, {LENT_HIGH}, {LENT_HIGH + 128}
        subs r8, #1; bne 1b
    """
    trace = measure(env, script, trace=True).trace
    assert trace is not None
    assert trace.areas == (Area(1, LENT_LOW, LOW), Area(0, LOW, HIGH))
    assert 512 <= len(trace.depths[0]) <= 1024
    assert trace.depths[0][0] == (0, 64 + 128)
    assert {depth for _, depth in trace.depths[0][1:]} == {8}
    assert len(trace.holdings) <= 4096
    assert len(trace.holdings) + trace.dropped_holdings == loans + 2
    own, lent = trace.holdings[:2]
    assert (own.borrower, own.lender, own.low, own.high) == (0, 0, LOW, HIGH)
    assert (lent.borrower, lent.lender, lent.low, lent.high) == (0, 1, LENT_LOW, LENT_HIGH)
    assert lent.end == trace.end
