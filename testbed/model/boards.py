"""Boards: the processor that tasks are built for, and QEMU's machine. See docs/boards.md."""

from dataclasses import dataclass

from testbed.model.abi import CORTEX_M_EXCEPTION_FRAME
from testbed.model.errors import InputError

VARIABLE = "TESTBED_BOARD"
"""Names the board wherever `--board` does not."""


@dataclass(frozen=True)
class Board:
    """One target. Its kernel configuration and device tree are in images/<name>/."""

    name: str
    instruction_set: str
    """Which machine code the compiler emits for it."""
    cflags: tuple[str, ...]
    """What selects the processor when tasks and libraries are compiled."""
    qemu: tuple[str, ...]
    """QEMU's program and the arguments that select the machine."""
    boot: tuple[str, ...]
    """QEMU's arguments that load Linux. They may name {kernel}, the folder of the kernel's files,
    {root}, the root file system, its size {root_bytes}, and the kernel's {arguments}."""
    kernel_files: tuple[str, ...]
    """Those that `boot` names."""
    memory_bytes: int
    block_bytes: int
    """The most that the kernel allocates in one piece: a program, or all the stacks."""
    exception_frame_bytes: int = 0
    """What the processor pushes on a task's stack when it enters the kernel."""
    traps_null: bool = False
    """Whether the machine itself stops a store through a null pointer."""

    def stage(self, kind: str) -> str:
        """Return the name of the board's own "kernel", "libc", "runtime" or "plugin" stage."""
        return kind if self == DEFAULT else f"{kind}-{self.name}"

    @property
    def kernel_stage(self) -> str:
        return self.stage("kernel")


BOARDS = {
    board.name: board
    for board in (
        # QEMU has no ARM7TDMI. Its ARM926 runs that core's code, and the plugin costs it as one.
        Board(
            name="arm7tdmi",
            instruction_set="arm",
            cflags=("-mcpu=arm7tdmi", "-marm", "-mfloat-abi=soft"),
            qemu=(
                *("qemu-system-arm", "-machine", "versatilepb", "-cpu", "arm926"),
                *("-audiodev", "none,id=silence", "-global", "pl041.audiodev=silence"),
            ),
            boot=(
                *("-kernel", "{kernel}/Image", "-dtb", "{kernel}/board.dtb", "-initrd", "{root}"),
                *("-append", "console=ttyAMA0 {arguments}"),
            ),
            kernel_files=("Image", "board.dtb"),
            memory_bytes=256 << 20,
            block_bytes=32 << 20,
        ),
        Board(
            name="cortex-m3",
            instruction_set="thumb2",
            # bFLT cannot relocate an address that is split over MOVW and MOVT.
            cflags=("-mcpu=cortex-m3", "-mthumb", "-mfloat-abi=soft", "-mword-relocations"),
            qemu=("qemu-system-arm", "-machine", "mps2-an385"),
            # QEMU has no Linux loader for this core. images/cortex-m3/boot.S is ours.
            boot=(
                *("-kernel", "{kernel}/boot"),
                *("-device", "loader,file={kernel}/Image,addr=0x20008000,force-raw=on"),
                *("-device", "loader,file={root},addr=0x21000000,force-raw=on"),
                *("-device", "loader,data={root_bytes},data-len=4,addr=0x10000"),
            ),
            kernel_files=("Image", "boot"),
            memory_bytes=16 << 20,
            block_bytes=4 << 20,
            exception_frame_bytes=CORTEX_M_EXCEPTION_FRAME,
            traps_null=True,
        ),
    )
}
DEFAULT = BOARDS["arm7tdmi"]


def board_named(name: str) -> Board:
    """Return the board called `name`."""
    if name not in BOARDS:
        raise InputError(f"there is no board {name!r}; choose from {', '.join(BOARDS)}")
    return BOARDS[name]
