"""Boards: the processor that tasks are built for, and the machine that QEMU gives them."""

from dataclasses import dataclass

from testbed.errors import InputError


@dataclass(frozen=True)
class Board:
    """One target. Its kernel configuration and device tree are in images/<name>/."""

    name: str
    cflags: tuple[str, ...]
    """What selects the processor when tasks and libraries are compiled."""
    qemu: tuple[str, ...]
    """QEMU's program and the arguments that select the machine."""
    memory_bytes: int
    kernel_arguments: tuple[str, ...]
    """The part of the kernel's command line that depends on the machine."""
    kernel_stage: str = "kernel"
    """The build stage that holds the board's kernel."""


BOARDS = {
    board.name: board
    for board in (
        # QEMU has no ARM7TDMI. Its ARM926 runs that core's code, and the plugin costs it as one.
        Board(
            name="arm7tdmi",
            cflags=("-mcpu=arm7tdmi", "-marm", "-mfloat-abi=soft"),
            qemu=(
                *("qemu-system-arm", "-machine", "versatilepb", "-cpu", "arm926"),
                *("-audiodev", "none,id=silence", "-global", "pl041.audiodev=silence"),
            ),
            memory_bytes=256 << 20,
            kernel_arguments=("console=ttyAMA0",),
        ),
    )
}
DEFAULT = BOARDS["arm7tdmi"]


def board_named(name: str) -> Board:
    """Return the board called `name`."""
    if name not in BOARDS:
        raise InputError(f"there is no board {name!r}; choose from {', '.join(BOARDS)}")
    return BOARDS[name]
