import random

import pytest

from testbed.analysis.decode import arm
from testbed.analysis.decode.arm_fields import ADD, ASR, CMP, LSL, Form, fields
from testbed.analysis.decode.instructions import SL, Access, Flow
from testbed.bench.rivals.usage import FLAGS, usage

EXAMPLES = {
    "sub sp, sp, #1024": (0xE24DDB01, Form.ARITHMETIC, {"rd": 13, "rn": 13, "addend": -1024}),
    "add r0, r1, r2, asr r3": (
        0xE0810352,
        Form.ARITHMETIC,
        {"operator": ADD, "rm": 2, "shift": ASR, "shift_amount": None, "rs": 3, "addend": None},
    ),
    "cmpne r1, #5": (0x13510005, Form.ARITHMETIC, {"condition": 1, "operator": CMP, "constant": 5}),
    "mov r0, r1": (0xE1A00001, Form.ARITHMETIC, {"is_copy": True}),
    "lsl r0, r1, #1": (0xE1A00081, Form.ARITHMETIC, {"is_copy": False}),
    "mrs r4, cpsr": (0xE10F4000, Form.STATUS, {"rd": 4, "sets_flags": False}),
    "msr cpsr_f, r4": (0xE128F004, Form.STATUS, {"rm": 4, "sets_flags": True}),
    "umlal r0, r1, r2, r3": (0xE0A10392, Form.MULTIPLY, {"is_long": True, "accumulates": True}),
    "swp r10, r0, [r1]": (0xE101A090, Form.SWAP, {"rd": 10, "rm": 0, "rn": 1}),
    "ldr r0, [r1], #-4": (0xE4110004, Form.TRANSFER, {"offset": 0, "change": -4, "loads": True}),
    "ldrsh r0, [r1, #-18]": (0xE15101F2, Form.TRANSFER, {"offset": -18, "width": -2}),
    "strb r0, [r1, r2, lsl #2]": (
        0xE7C10102,
        Form.TRANSFER,
        {"width": 1, "adds_index": True, "shift": LSL, "shift_amount": 2, "loads": False},
    ),
    "push {r4, lr}": (0xE92D4010, Form.BLOCK, {"registers": (4, 14), "offset": -8, "change": -8}),
    "ldmib r0, {r1, r2}": (0xE9900006, Form.BLOCK, {"offset": 4, "change": None}),
    "b .": (0xEAFFFFFE, Form.BRANCH, {"offset": 0}),
    "bl .+12": (0xEB000001, Form.CALL, {"offset": 12}),
    "bx lr": (0xE12FFF1E, Form.BRANCH_REGISTER, {"rm": 14}),
    "blx r3": (0xE12FFF33, Form.CALL_REGISTER, {"rm": 3}),
    "svc 0": (0xEF000000, Form.SYSTEM_CALL, {"is_undefined": False}),
    "udf": (0xE7F000F0, Form.TRANSFER, {"is_undefined": True}),
}


@pytest.mark.parametrize("text", EXAMPLES)
def test_each_form_is_taken_apart(text):
    word, form, expected = EXAMPLES[text]
    parts = fields(word)
    assert parts.form is form
    assert {name: getattr(parts, name) for name in expected} == expected


def test_a_load_of_a_pair_writes_both_registers():
    word = 0xE1C020D8  # ldrd r2, r3, [r0, #8]
    assert arm.operands(word).access == Access(0, 8, (2, 3), loads=True)
    assert not arm.operands(word).stores
    assert usage(word) == (0b0001, 0b1100)


def test_what_is_surely_written_is_seen_by_every_reader():
    dice = random.Random(1)
    for word in (dice.getrandbits(32) for _ in range(5000)):
        instruction, written = arm.decode(word), usage(word)[1]
        if instruction.flow is not Flow.TRAP:
            registers = {each for each in range(16) if written >> each & 1}
            assert registers <= arm.operands(word).written, hex(word)
            assert instruction.writes_limit or SL not in registers, hex(word)
            assert instruction.sets_flags or not written & FLAGS or 15 in registers, hex(word)
