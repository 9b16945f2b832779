"""The Thumb-2 back end, against the assembler."""

import pytest
from hypothesis import given, seed
from hypothesis import strategies as st

from testbed.analysis.decode import thumb
from testbed.analysis.decode.instructions import ALWAYS, LOWER, ON_REGISTER, Flow, Stack


@pytest.fixture
def decode(env):
    """Gives a function that assembles statements, and decodes the result."""

    def run(*statements):
        source = "\n".join([".syntax unified", ".thumb", *statements, ""])
        script = "arm-none-eabi-as -mcpu=cortex-m3 -o o && arm-none-eabi-objcopy -O binary o"
        with env.scratch() as folder:
            done = env.run(["sh", "-c", script], cwd=folder, input=source.encode())
            assert done.returncode == 0, done.stderr
            return [instruction for _, instruction in thumb.sweep((folder / "o").read_bytes(), 0)]

    return run


@seed(1)
@given(st.integers(1, 1 << 28))
def test_a_need_is_rounded_up_by_under_one_percent(need):
    assert need <= -thumb.decode(thumb.sub_ip_sp(need)).ip_from_sp <= need * 1.008


def test_what_the_link_step_writes_is_what_the_assembler_would(decode):
    written = {
        "push {r0, r1, fp, lr}": thumb.PUSH_FOR_SLOW_PATH,
        "cmp sp, sl": thumb.CMP_SP_SL,
        "cmp ip, sl": thumb.CMP_IP_SL,
        "push {ip}": thumb.SAVE_IP,
        "pop {ip}": thumb.RESTORE_IP,
        "subw ip, sp, #4095": thumb.sub_ip_sp(4095),
        "sub.w ip, sp, #0x10200": thumb.sub_ip_sp(0x10001),
        "addw ip, sp, #1020": thumb.add_ip_sp(1020),
        "blo.n . - 18": thumb.short_branch(18, 0, LOWER),
        "b.w . + 0x523456": thumb.branch(0, 0x523456),
        "bl . - 0x923456": thumb.branch(0x923456, 0, link=True),
        "blo.w . - 0x45678": thumb.redirect(decode("blo.w .")[0].opcode, 0x45678, 0),
    }
    assert [each.opcode for each in decode(*written)] == list(written.values())


def test_a_branch_is_not_sent_beyond_its_reach(decode):
    short, conditional = decode("b.n .", "bne.w .")
    assert thumb.redirect(short.opcode, 0, 8) is None
    assert thumb.redirect(conditional.opcode, 0, 1 << 21) is None


def test_each_way_to_build_a_frame_is_followed(decode):
    changes = {
        "push {r4, lr}": -8,
        "push {r4-r11, lr}": -36,
        "str r8, [sp, #-4]!": -4,
        "strd r4, r5, [sp, #-16]!": -16,
        "sub sp, #508": -508,
        "subw sp, sp, #4092": -4092,
        "sub sp, sp, #0x20000": -0x20000,
        "add sp, #8": 8,
        "ldr r4, [sp], #4": 4,
        "ldrd r4, r5, [sp], #8": 8,
        "pop {r4-r11, pc}": 36,
    }
    found = decode(*changes)
    assert {each.stack for each in found} == {Stack.BY_CONSTANT}
    assert [each.sp_change for each in found] == list(changes.values())
    push, pop = found[1], found[-1]
    assert (push.saves_limit, pop.loads_limit, pop.flow) == (-12, 24, Flow.RETURN)


def test_every_way_to_write_the_limit_or_sp_is_seen(decode):
    limit = (
        *("mov sl, r0", "add sl, r0", "movs sl, #1", "movw sl, #1", "movt sl, #1", "adr sl, ."),
        *("eor sl, r0, r1", "lsl sl, r0, r1", "uxtb sl, r0", "clz sl, r0", "bfi sl, r0, #1, #2"),
        *("mul sl, r0, r1", "umull sl, r2, r0, r1", "smlal r2, sl, r0, r1", "udiv sl, r0, r1"),
        *("ldr r0, [sl], #4", "ldrh sl, [r0]", "ldr sl, [r0, r1]", "ldrd r1, sl, [r0]"),
        *("ldm r0, {r1, sl}", "stm sl!, {r0, r1}", "ldrex sl, [r0]", "strex sl, r0, [r1]"),
        *("strexb sl, r0, [r1]", "mrs sl, apsr"),
    )
    found = decode(*limit)
    assert [text for text, each in zip(limit, found, strict=True) if not each.writes_limit] == []
    stack = ("mov sp, r0", "add sp, r0", "sub sp, sp, r0", "ldr sp, [r0]", "ldr sp, [sp]")
    assert [each.stack for each in decode(*stack)] == [Stack.UNKNOWN] * len(stack)


def test_an_it_block_gives_its_instructions_their_conditions(decode):
    found = decode("itet lo", "addlo r0, #1", "pophs {r4, r8}", "bxlo lr", "adds r0, #1")
    assert [each.condition for each in found] == [ALWAYS, LOWER, LOWER ^ 1, LOWER, ALWAYS]
    assert [each.sets_flags for each in found] == [False, False, False, False, True]


def test_a_branch_on_a_register_says_nothing_of_the_flags(decode):
    branch, *_ = decode("cbz r0, 1f", ".space 100", "1:")
    assert (branch.flow, branch.condition, branch.offset) == (Flow.BRANCH, ON_REGISTER, 102)
