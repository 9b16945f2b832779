"""The host's stock compilers and QEMU, for firmware on the example device's board support."""

import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from testbed.model.errors import MachineryError

DEVICE = Path(__file__).resolve().parents[3] / "examples" / "device"
BOARD = DEVICE / "board"
_MOST_SECONDS = 15
COMPILERS = ("gcc", "clang")
_NEWLIB_HEADERS = "/usr/lib/arm-none-eabi/include"


class Processor(NamedTuple):
    """How to compile for a processor, and where to run the result."""

    flags: tuple[str, ...]
    machine: str
    flash: int = 0
    ram: int = 0x20000000


PROCESSORS = {
    # QEMU's only Cortex-M0 has 16 KiB of RAM. The M3 runs all of its instructions.
    "m0": Processor(("-mcpu=cortex-m0", "-mfloat-abi=soft"), "mps2-an385"),
    "m3": Processor(("-mcpu=cortex-m3", "-mfloat-abi=soft"), "mps2-an385"),
    "m4f": Processor(("-mcpu=cortex-m4", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"), "mps2-an386"),
    "m33": Processor(
        ("-mcpu=cortex-m33", "-mfloat-abi=hard", "-mfpu=fpv5-sp-d16"),
        "mps2-an505",
        0x10000000,
        0x38000000,
    ),
}


def run(
    command: Sequence[object], folder: Path, *, check: bool = True
) -> subprocess.CompletedProcess[str]:
    """Run a tool of the host's in `folder`."""
    words = list(map(str, command))
    try:
        done = subprocess.run(
            words,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
            timeout=1800,
        )
    except FileNotFoundError:
        raise MachineryError(f"{words[0]} is not installed; `make test` installs it") from None
    if check and done.returncode:
        raise MachineryError(f"{words[0]} failed:\n{done.stderr[-4000:]}")
    return done


def compiler_command(compiler: str, processor: str) -> list[str]:
    """Return the start of a command that compiles."""
    flags = ["-mthumb", *PROCESSORS[processor].flags, f"-I{BOARD}"]
    if compiler == "gcc":
        return ["arm-none-eabi-gcc", *flags]
    return ["clang", "--target=arm-none-eabi", *flags, "-fshort-enums", "-isystem", _NEWLIB_HEADERS]


def link_command(processor: str, flash: int | None = None) -> list[str]:
    """Return the start of a command that links with newlib and the board's linker script."""
    chosen = PROCESSORS[processor]
    start = chosen.flash if flash is None else flash
    places = f"-Wl,--defsym=FLASH_START={start:#x},--defsym=RAM_START={chosen.ram:#x}"
    return [*compiler_command("gcc", processor), "-nostartfiles", places, f"-T{BOARD / 'board.ld'}"]


def boot(elf: Path, processor: str) -> subprocess.CompletedProcess[str]:
    """Run firmware until it exits, or has used its time. What it prints is in `stderr`."""
    return run(
        [
            *("prlimit", f"--cpu={_MOST_SECONDS}"),
            *("qemu-system-arm", "-machine", PROCESSORS[processor].machine, "-display", "none"),
            *("-nic", "none", "-semihosting-config", "enable=on,target=native"),
            *("-icount", "shift=5,sleep=off", "-kernel", elf),
        ],
        elf.parent,
        check=False,
    )
