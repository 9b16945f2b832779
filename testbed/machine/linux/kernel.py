"""The kernel: its symbols, how QEMU loads it, and how it says that it has panicked."""

import re
from functools import cache
from pathlib import Path

from testbed.machine.qemu import fill_in
from testbed.model.boards import Board

HZ = 1000
"""Timer ticks in a second of guest time."""

# lpj skips the delay calibration. A panic, or an oops, resets the machine and so ends QEMU.
# alignment=4 makes an unaligned access a SIGBUS. By default Linux turns the trap off and retries,
# but QEMU traps whenever the MMU is off, so the task would fault for ever.
# A board with its own boot loader has these in its board.dts too.
KERNEL_ARGUMENTS = ("quiet", "lpj=31250", "oops=panic", "panic=-1", "alignment=4")
_PANIC = re.compile(rb"Kernel panic - not syncing: ([^\r\n]*)\r?\n")


@cache
def kernel_symbols(kernel: Path) -> dict[str, int]:
    """Return the addresses of the symbols of the kernel in this folder."""
    lines = (line.split() for line in (kernel / "System.map").read_text().splitlines())
    return {name: int(address, 16) for address, _, name in lines}


def boot_arguments(board: Board, kernel: Path, root: Path, root_bytes: int) -> list[str]:
    """Return QEMU's arguments that load the kernel in the folder `kernel`, and `root`."""
    arguments = " ".join(KERNEL_ARGUMENTS)
    facts = {"kernel": kernel, "root": root, "root_bytes": root_bytes, "arguments": arguments}
    return [fill_in(word, facts) for word in board.system.boot]


def find_panic(console: bytes) -> str | None:
    """Return the cause of a panic that `console` shows, with what init said before it."""
    if not (panic := _PANIC.search(console)):
        return None
    said = re.findall(rb"^init: ([^\r\n]*)", console, re.MULTILINE)
    return b"; ".join([panic[1], *said]).decode(errors="replace")
