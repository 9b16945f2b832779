"""The kernel's symbols, and the results that gdb reads from its memory."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from testbed.machine.gdb import Gdb

HZ = 1000
"""Timer ticks in a second of guest time."""
BOOTED = "mtss_group_create"
"""A function that runs once, after the boot and before any task."""


@cache
def kernel_symbols(kernel: Path) -> dict[str, int]:
    """Return the addresses of the symbols of the kernel in this folder."""
    lines = (line.split() for line in (kernel / "System.map").read_text().splitlines())
    return {name: int(address, 16) for address, _, name in lines}


@dataclass(frozen=True)
class TaskReport:
    """`struct testbed_task`: what init knows of a task."""

    completions: int
    wait_status: int
    start_errno: int


@dataclass(frozen=True)
class Report:
    """What init reported, and the kernel's statistics by their names in uapi/linux/mtss.h."""

    setup_errno: int
    tasks: tuple[TaskReport, ...]
    task_stats: tuple[dict[str, int], ...]
    group_stats: dict[str, int]


def read_report(gdb: Gdb, tasks: int) -> Report:
    """Read the results of the first `tasks` slots from a stopped guest."""
    slots = range(tasks)
    return Report(
        setup_errno=gdb.number("testbed_report.setup_errno"),
        tasks=tuple(TaskReport(**gdb.fields(f"testbed_report.task[{slot}]")) for slot in slots),
        task_stats=tuple(gdb.fields(f"mtss_task_stats[{slot}]") for slot in slots),
        group_stats=gdb.fields("mtss_group_stats"),
    )
