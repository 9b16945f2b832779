from hypothesis import given, seed
from hypothesis import strategies as st

from testbed.analysis.decode import arm
from testbed.analysis.decode.instructions import Flow, Stack


@seed(1)
@given(st.integers(1, 1 << 28))
def test_a_need_is_rounded_up_by_under_two_percent_to_an_encodable_constant(need):
    rounded = arm.round_to_immediate(need)
    assert need <= rounded <= need * 1.016
    assert arm.immediate_value(arm.sub_ip_sp(rounded)) == rounded


def test_pushes_and_pops_find_the_limit():
    push = arm.decode(0xE92D4FF0)  # push {r4-r11, lr}
    assert (push.sp_change, push.saves_limit) == (-36, -12)
    pop = arm.decode(0xE8BD8FF0)  # pop {r4-r11, pc}
    assert (pop.sp_change, pop.loads_limit, pop.flow) == (36, 24, Flow.RETURN)


def test_every_way_to_write_the_limit_or_sp_is_seen():
    for word in (
        0xE1A0A000,  # mov r10, r0
        0xE00A0190,  # mul r10, r0, r1
        0xE082A190,  # umull r10, r2, r0, r1
        0xE49A0004,  # ldr r0, [r10], #4
        0xE1D0A0B0,  # ldrh r10, [r0]
        0xE101A090,  # swp r10, r0, [r1]
        0xE10FA000,  # mrs r10, cpsr
        0xE8900400,  # ldm r0, {r10}
    ):
        assert arm.decode(word).writes_limit, hex(word)
    for word in (0xE04DD000, 0xE1A0D000, 0xE590D000, 0xE8902000, 0xE72D0001):
        assert arm.decode(word).stack is Stack.UNKNOWN, hex(word)
