"""The plugin under Linux, with borrowing, signals and preemption all at once."""

import pytest

from testbed.host.environment import Environment
from testbed.machine import plugin
from testbed.machine.debug.image import build_image
from testbed.machine.guest import Mode
from testbed.machine.qemu import command_line
from tests.guest.support import assert_ok, c_task, lender, make_request, run_tasks
from tests.machine.bare_metal import execute

RECURSION = r"""
    #include <signal.h>
    #include <stdio.h>

    static void on_signal(int number) { printf("signal %d\n", number); }

    __attribute__((noipa)) static unsigned descend(unsigned depth, unsigned seed)
    {
        volatile unsigned frame[30];

        frame[seed % 30] = seed * 2654435761u;
        if (depth == 0)
            return seed % 16 ? seed : raise(SIGUSR1);
        return descend(depth - 1, seed + depth) * frame[seed % 30];
    }

    int main(void)
    {
        signal(SIGUSR1, on_signal);
        for (unsigned round = 0; round < 400; round++)
            descend(round % 41, round);
        printf("%f\n", descend(40, 1) / 3.0);
        return 0;
    }
"""


@pytest.mark.every_board
def test_fast_counts_are_those_of_the_reference_mode(env: Environment) -> None:
    tasks = c_task(RECURSION, "a", stack=1024), c_task(RECURSION, "b", stack=0), lender(32768)
    request = make_request(*tasks)
    board = request.board
    with env.scratch() as folder:
        guest, image = build_image(env, request, Mode.HOST, folder)
        command, probe = command_line(board.machine, guest.boot_arguments(image)), guest.probe
        fast = execute(env, command, plugin.PluginOptions(folder, probe, audit=True), board)
        reference = execute(
            env, command, plugin.PluginOptions(folder, probe, reference=True), board
        )
    assert fast == reference
    assert all(fast.slots[slot].mtss_cycles and fast.slots[slot].checks for slot in (0, 1))


def test_peak_stack_hardly_depends_on_where_the_frames_lie(env: Environment) -> None:
    tasks = c_task(RECURSION, "ample", stack=16384), c_task(RECURSION, "bare", stack=0)
    result = run_tasks(env, *tasks, lender(32768), audit=True)
    assert_ok(result)
    ample, bare, _ = result.tasks
    assert ample.overflows == 0 < bare.overflows
    assert ample.peak_stack_bytes > 40 * 30 * 4
    # Copied arguments, and room kept for a checked frame below a signal's, are the difference.
    assert abs(bare.peak_stack_bytes - ample.peak_stack_bytes) <= 128


def test_an_unchecked_program_has_no_checks(env: Environment) -> None:
    result = run_tasks(env, c_task(RECURSION, stack=16384), scheme="none", audit=True)
    assert_ok(result)
    assert result.tasks[0].checks == 0
