"""Stops in gdb leave the run as `testbed run` makes it."""

import json
import re

from tests.cli.support import cli
from tests.guest.support import c_file

# Prints the laps in which it lost the processor, with the time. One tick out of place shows.
RUNNER = r"""
    #include <stdio.h>
    #include <time.h>
    #include <unistd.h>
    __attribute__((noipa)) void milestone(void)
    {
        usleep(300);
    }
    static long microseconds(void)
    {
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        return now.tv_sec * 1000000 + now.tv_nsec / 1000;
    }
    int main(void)
    {
        long before = microseconds();
        for (int lap = 1; lap <= 2000; lap++) {
            if (lap % 500 == 0)
                milestone();
            long now = microseconds();
            if (now - before > 200)
                printf("lap %d at %ld\n", lap, now);
            before = now;
        }
        return 0;
    }
"""
NAMES = ("a", "b", "c")


def test_breakpoints_do_not_change_the_interleaving() -> None:
    workload = [*(c_file(RUNNER, f"{name}.c") for name in NAMES), "--stack", "a=0", "--seed", 5]
    tasks = json.loads(cli("run", *workload, "--json", "-").stdout)["tasks"]
    assert all(task["stdout"].count("\n") > 4 for task in tasks), "no task was preempted"

    commands = ["break milestone", "continue", "backtrace", "continue", "ignore $bpnum 100"]
    commands += ["continue"]
    words = [word for command in commands for word in ("-ex", command)]
    shown = cli("debug", *workload, "--task", "b", "--batch", *words).stdout
    assert "The run is over" in shown
    for task in tasks:
        assert re.findall(rf"{task['name']} \| (lap.*)", shown) == task["stdout"].splitlines()
