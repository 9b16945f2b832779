"""The kernel's symbols, and the results that gdb reads from its memory."""

import struct
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from testbed.machine.gdb import Gdb
from testbed.model.results import UNREAD

HZ = 1000
"""Timer ticks in a second of guest time."""
BOOTED = "mtss_group_create"
"""A function that runs once, after the boot and before any task."""

# The third argument of the system call in progress: r2, among the 72 bytes of saved registers that
# end 8 bytes below the top of the caller's 8 KiB kernel stack.
_THIRD_ARGUMENT = (
    "*(unsigned *)((char *)(*(struct task_struct **)&__current)->stack + 8192 - 80 + 8)"
)
_LISTING = struct.Struct("<3I")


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


def read_listing(gdb: Gdb) -> dict[bytes, str] | None:
    """At `testbed_end`: read the digests of images/init/listing.h by path, if init made them."""
    if not (address := gdb.number(_THIRD_ARGUMENT)):
        return None
    text, size, incomplete = _LISTING.unpack(_read(gdb, address, _LISTING.size))
    fields = _read(gdb, text, size).split(b"\0")[:-1]
    listing = dict(zip(fields[::2], map(bytes.decode, fields[1::2]), strict=True))
    return listing | ({b"/": UNREAD} if incomplete else {})


def _read(gdb: Gdb, address: int, size: int) -> bytes:
    if not size:
        return b""
    blocks = gdb.command(f"-data-read-memory-bytes {address:#x} {size}")["memory"]
    return bytes.fromhex("".join(block["contents"] for block in blocks))
