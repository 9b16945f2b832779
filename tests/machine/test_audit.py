"""The audit reports each kind of violation, and no legal access."""

import socket
import subprocess

import pytest

from testbed.host.environment import Environment
from testbed.machine import plugin
from tests.machine.bare_metal import HEADER, PROBE, TEXT, assemble, measure, task, with_plugin

# From the top: the current task's stack, its neighbour's, and its thread's.
OWN, NEIGHBOUR, THREAD = 0x200800, 0x200400, 0x200000
SIZE = 0x400
TOP = OWN + SIZE - HEADER
NEIGHBOUR_SP, THREAD_SP = NEIGHBOUR + 0x200, THREAD + 0x200
ELSEWHERE = 0x300000

GROUP = f"""
    {task(1, NEIGHBOUR, NEIGHBOUR + SIZE)}
    user {NEIGHBOUR_SP - 64}; add sp, #64; kernel
    {task(0, OWN, OWN + SIZE)}
    probe AREA, {THREAD}, {THREAD + SIZE}, 0
    probe JOIN, 3, 0, {TEXT}; probe RUN, 3, {THREAD}, {THREAD + SIZE}; probe SWITCH, 3
    user {THREAD_SP - 64}; add sp, #64; kernel
    probe SWITCH, 1
"""
LEND = f"probe REVOKE, 2, {NEIGHBOUR}, {NEIGHBOUR + 128}\n"
BORROW = f"{LEND} probe RUN, 1, {NEIGHBOUR}, {NEIGHBOUR + 128}\n"
TAKE_LIVE_BYTES = f"probe REVOKE, 2, {NEIGHBOUR}, {NEIGHBOUR_SP + 8}\n"


def in_task(code: str, sp: int = TOP) -> str:
    return f"user {sp}\n{code}\nkernel\n"


def store(address: int, sp: int = TOP) -> str:
    return in_task(f"set r1, {address}; str r0, [r1]", sp)


# Each gives (kind, address, slot, other slot).
VIOLATIONS = {
    "push past the end": (in_task("push {r0}", OWN), ("foreign-access", OWN - 4, 0, 1)),
    "store to a neighbour": (store(NEIGHBOUR_SP), ("foreign-access", NEIGHBOUR_SP, 0, 1)),
    "load from a neighbour": (
        in_task(f"set r1, {NEIGHBOUR}; ldrb r0, [r1]"),
        ("foreign-access", NEIGHBOUR, 0, 1),
    ),
    "store to a free page": (LEND + store(NEIGHBOUR), ("foreign-access", NEIGHBOUR, 0, None)),
    "store to a returned run": (
        f"{BORROW} probe REVOKE, 1, {NEIGHBOUR}, {NEIGHBOUR + 128}\n{store(NEIGHBOUR)}",
        ("foreign-access", NEIGHBOUR, 0, None),
    ),
    "store to a pool after a stack in it has ended": (
        f"""probe AREA, {ELSEWHERE}, {ELSEWHERE + 256}, -1
            probe AREA, {ELSEWHERE}, {ELSEWHERE + 128}, 0
            probe AREA_END, {ELSEWHERE}, {ELSEWHERE + 128}
            {store(ELSEWHERE)}""",
        ("foreign-access", ELSEWHERE, 0, None),
    ),
    "store below a thread's sp": (store(THREAD_SP - 4), ("foreign-access", THREAD_SP - 4, 0, 0)),
    "push over a thread's frames": (
        in_task("push {r0}", THREAD_SP + 8),
        ("foreign-access", THREAD_SP + 4, 0, 0),
    ),
    "own frame over a thread's frames": (
        store(THREAD_SP + 8, sp=THREAD_SP),
        ("foreign-access", THREAD_SP + 8, 0, 0),
    ),
    "frame that jumps all stacks": (
        in_task("sub sp, #0x10000; str r0, [sp]"),
        ("stray-stack", TOP - 0x10000, 0, None),
    ),
    "such a frame, through a pointer": (
        in_task("sub sp, #0x10000; add r1, sp, #8; strb r0, [r1]"),
        ("stray-stack", TOP - 0x10000 + 8, 0, None),
    ),
    "run over a neighbour": (
        f"{LEND} probe RUN, 1, {NEIGHBOUR}, {NEIGHBOUR + 256}",
        ("double-grant", NEIGHBOUR + 128, 0, 1),
    ),
    "extension over a neighbour": (
        f"probe EXTEND, 1, {OWN - 128}, {OWN}",
        ("double-grant", OWN - 128, 0, 1),
    ),
    "lending live frames": (
        f"{TAKE_LIVE_BYTES} probe SWITCH, 2\n{in_task('nop', NEIGHBOUR_SP)}",
        ("live-revoke", NEIGHBOUR_SP + 7, 1, 0),
    ),
    "frames that come back changed": (
        f"""probe STOW, 2; set r0, {NEIGHBOUR_SP}; mov r1, #1; strb r1, [r0, #5]
            probe FETCH, 2""",
        ("changed-frame", NEIGHBOUR_SP + 5, 1, None),
    ),
    "frames fetched over a present task's": (
        f"probe STOW, 2; probe EXTEND, 1, {OWN - 64}, {OWN}; probe FETCH, 2",
        ("double-grant", OWN - 64, 1, 0),
    ),
    "a task that runs while it is stowed": (
        f"probe STOW, 1\n{in_task('push {r0}')}",
        ("foreign-access", TOP - 4, 0, None),
    ),
    "signal frame in a neighbour": (
        f"set r0, {NEIGHBOUR}; stm r0, {{r0-r12}}",
        ("kernel", NEIGHBOUR + 16, 0, 1),
    ),
    "read() into a neighbour": (
        f"set r0, {NEIGHBOUR}; strb r1, [r0]",
        ("kernel", NEIGHBOUR, 0, 1),
    ),
}

LEGAL = {
    "own stack, to both ends": in_task("push {r0}", OWN + 4) + store(OWN + SIZE - 4),
    "data": store(ELSEWHERE) + store(THREAD - 4),
    "borrowed run": BORROW + in_task("push {r0-r3}", NEIGHBOUR + 128 - HEADER),
    "extension": f"probe LEAVE, 2; probe EXTEND, 1, {OWN - 64}, {OWN}\n{in_task('push {r0}', OWN)}",
    "live frames of a thread": store(THREAD_SP),
    "signal stack": f"probe RUN, 1, {ELSEWHERE}, {ELSEWHERE + 128}\n"
    + in_task("push {r0}", ELSEWHERE + 64),
    "memory that has left the group": f"""
        probe LEAVE, 3; probe AREA_END, {THREAD}, {THREAD + SIZE}
        {store(THREAD)}""",
    "lending up to sp": f"""
        probe REVOKE, 2, {NEIGHBOUR}, {NEIGHBOUR_SP}; probe SWITCH, 2
        {in_task("ldr r0, [sp]", NEIGHBOUR_SP)}""",
    "frames that the kernel unwinds": f"""{TAKE_LIVE_BYTES} probe SWITCH, 2
        {in_task("push {r0}", NEIGHBOUR_SP + 64)}""",
    "a handler that starts again before its first frame": f"""
        probe RUN, 1, {ELSEWHERE}, {ELSEWHERE + 128}
        {in_task("nop", ELSEWHERE + 128 - HEADER)}
        probe REVOKE, 1, {ELSEWHERE}, {ELSEWHERE + 128}
        probe RUN, 1, {ELSEWHERE}, {ELSEWHERE + 128}
        {in_task("nop", ELSEWHERE + 128 - HEADER)}""",
    "a stowed neighbour's addresses, if its frames come back": f"""
        probe STOW, 2; probe EXTEND, 1, {NEIGHBOUR}, {OWN}
        {in_task("mov r0, #7; push {r0}", NEIGHBOUR_SP)}
        probe STOW, 1; probe FETCH, 2""",
    "the kernel's books": f"""
        set r0, {NEIGHBOUR + SIZE}; stmdb r0, {{r1-r4}}
        set r0, {NEIGHBOUR_SP}; str r1, [r0]
        set r0, {OWN}; stm r0, {{r0-r12}}""",
    "data, once sp is back in its run": in_task(
        f"sub sp, #0x10000; add sp, #0x10000; set r1, {THREAD - 4}; str r0, [r1]"
    ),
}


@pytest.mark.parametrize("name", VIOLATIONS)
def test_violation(env: Environment, name: str) -> None:
    script, expected = VIOLATIONS[name]
    found = measure(env, GROUP + script, audit=True).violation
    assert found is not None
    assert (found.kind, found.address, found.slot, found.other_slot) == expected


@pytest.mark.parametrize("name", LEGAL)
def test_legal(env: Environment, name: str) -> None:
    assert measure(env, GROUP + LEGAL[name], audit=True).violation is None


OFFENCE = f"""{GROUP}
    user {OWN}
    mov r5, #55
    b 1f
    .org {TEXT + 0x800}
1:  push {{r0}}
    mov r5, #0
"""


def test_the_first_violation_freezes_the_counts_and_the_registers(env: Environment) -> None:
    found = measure(env, f"{OFFENCE} push {{r0}}; kernel", audit=True)
    assert found.violation is not None
    assert (found.violation.pc, found.violation.text) == (TEXT + 0x800, TEXT)
    assert (found.violation.registers[5], found.violation.registers[13]) == (55, OWN)
    assert found.violation.store
    assert found.violation.user_mode
    assert found.slots[0].instructions == 2 + 3  # the thread's, and these


@pytest.mark.parametrize("acknowledges", [True, False])
def test_a_violation_holds_the_guest_for_the_listener(env: Environment, acknowledges: bool) -> None:
    with env.scratch() as folder, socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(folder / "notify"))
        listener.listen()
        listener.settimeout(120)
        options = plugin.PluginOptions(
            folder,
            PROBE,
            audit=True,
            notify=folder / "notify",
            notify_seconds=600 if acknowledges else 0,
        )
        command = with_plugin(env, assemble(env, folder, f"{OFFENCE} kernel"), options)
        with env.spawn(command) as qemu, listener.accept()[0] as connection:
            assert plugin.read_measurements(options).violation is not None
            if acknowledges:
                with pytest.raises(subprocess.TimeoutExpired):
                    qemu.wait(0.3)
                connection.close()
            assert qemu.wait(120) == 0
