"""Boards, as data: each is a processor, a machine and a system. See docs/boards.md."""

from dataclasses import dataclass
from typing import Literal

from testbed.model.abi import CORTEX_M_EXCEPTION_FRAME
from testbed.model.errors import InputError

VARIABLE = "TESTBED_BOARD"
"""Names the board wherever `--board` does not."""

SystemName = Literal["linux"]


@dataclass(frozen=True)
class Processor:
    """What code is compiled for."""

    instruction_set: str
    """Which machine code the compiler emits for it."""
    cflags: tuple[str, ...]
    exception_frame_bytes: int = 0
    """What it pushes on a task's stack when it enters the kernel."""


@dataclass(frozen=True)
class Machine:
    """What QEMU emulates around the processor."""

    qemu: tuple[str, ...]
    """QEMU's program and the arguments that select the machine."""
    memory_bytes: int
    traps_null: bool = False
    """Whether the machine itself stops a store through a null pointer."""


@dataclass(frozen=True)
class System:
    """An operating system, as it is set up for one machine."""

    name: SystemName
    """Chooses the stages that build it, and the guest that runs it."""
    boot: tuple[str, ...]
    """QEMU's arguments that load it. For Linux they may name {kernel}, the folder of the kernel's
    files, {root}, the root file system, its size {root_bytes}, and the kernel's {arguments}."""
    kernel_files: tuple[str, ...]
    """Those that `boot` names."""
    block_bytes: int
    """The most that the kernel allocates in one piece: a program, or all the stacks."""
    cflags: tuple[str, ...] = ()
    """What it asks of the compiler, beyond the processor's flags."""


@dataclass(frozen=True)
class Board:
    """One target. Its kernel configuration and device tree are in images/<name>/."""

    name: str
    processor: Processor
    machine: Machine
    system: System

    @property
    def cflags(self) -> tuple[str, ...]:
        """The flags with which all tasks and libraries are compiled."""
        return (*self.processor.cflags, *self.system.cflags)

    @property
    def instruction_set(self) -> str:
        return self.processor.instruction_set

    @property
    def exception_frame_bytes(self) -> int:
        return self.processor.exception_frame_bytes

    def stage(self, kind: str) -> str:
        """Return the name of the board's own "kernel", "libc", "runtime" or "plugin" stage."""
        return kind if self.name == DEFAULT.name else f"{kind}-{self.name}"


_ARM7TDMI = Processor("arm", ("-mcpu=arm7tdmi", "-marm", "-mfloat-abi=soft"))
_CORTEX_M3 = Processor(
    "thumb2",
    ("-mcpu=cortex-m3", "-mthumb", "-mfloat-abi=soft"),
    exception_frame_bytes=CORTEX_M_EXCEPTION_FRAME,
)

# QEMU has no ARM7TDMI. Its ARM926 runs that core's code, and the plugin costs it as one.
_VERSATILE = Machine(
    qemu=(
        *("qemu-system-arm", "-machine", "versatilepb", "-cpu", "arm926"),
        *("-audiodev", "none,id=silence", "-global", "pl041.audiodev=silence"),
    ),
    memory_bytes=256 << 20,
)
_MPS2_AN385 = Machine(
    qemu=("qemu-system-arm", "-machine", "mps2-an385"), memory_bytes=16 << 20, traps_null=True
)

_LINUX_ON_VERSATILE = System(
    "linux",
    boot=(
        *("-kernel", "{kernel}/Image", "-dtb", "{kernel}/board.dtb", "-initrd", "{root}"),
        *("-append", "console=ttyAMA0 {arguments}"),
    ),
    kernel_files=("Image", "board.dtb"),
    block_bytes=32 << 20,
)
_LINUX_ON_MPS2 = System(
    "linux",
    # QEMU has no Linux loader for this core. images/cortex-m3/boot.S is ours.
    boot=(
        *("-kernel", "{kernel}/boot"),
        *("-device", "loader,file={kernel}/Image,addr=0x20008000,force-raw=on"),
        *("-device", "loader,file={root},addr=0x21000000,force-raw=on"),
        *("-device", "loader,data={root_bytes},data-len=4,addr=0x10000"),
    ),
    kernel_files=("Image", "boot"),
    block_bytes=4 << 20,
    # bFLT cannot relocate an address that is split over MOVW and MOVT.
    cflags=("-mword-relocations",),
)

BOARDS = {
    board.name: board
    for board in (
        Board("arm7tdmi", _ARM7TDMI, _VERSATILE, _LINUX_ON_VERSATILE),
        Board("cortex-m3", _CORTEX_M3, _MPS2_AN385, _LINUX_ON_MPS2),
    )
}
DEFAULT = BOARDS["arm7tdmi"]


def board_named(name: str) -> Board:
    """Return the board called `name`."""
    if name not in BOARDS:
        raise InputError(f"there is no board {name!r}; choose from {', '.join(BOARDS)}")
    return BOARDS[name]
