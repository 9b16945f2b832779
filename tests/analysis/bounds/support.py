"""Builds firmware with the host's stock compilers."""

import sys
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

import pytest

from testbed.analysis.bounds import Bound, bound
from tools.conformance.bounds import stock

SOURCES = Path(__file__).with_name("firmware")
BOARD = [stock.BOARD / "board.c", stock.BOARD / "newlib.c"]
STRICT = ("-Wall", "-Wextra", "-Werror")


def compiled(
    folder: Path, sources: Sequence[Path], compiler: str, processor: str, *flags: str
) -> list[Path]:
    """Compile `sources` into objects in `folder`."""
    stock.run([*stock.compiler_command(compiler, processor), "-c", *flags, *sources], folder)
    return [folder / f"{source.stem}.o" for source in sources]


def linked(folder: Path, processor: str, *arguments: object, flash: int | None = None) -> Path:
    """Link with newlib and the board's linker script."""
    command = [*stock.link_command(processor, flash), "-Wl,--gc-sections", *arguments]
    stock.run([*command, "-o", "firmware.elf"], folder)
    return folder / "firmware.elf"


def firmware(folder: Path, text: str, *flags: str, processor: str = "m3", **options) -> Path:
    """Build firmware from the text of a C file, which may call light() and heavy()."""
    (source := folder / "app.c").write_text(f'#include "cases.h"\n{text}\n')
    sources = [source, SOURCES / "leaves.c", stock.BOARD / "board.c"]
    return linked(folder, processor, "-O2", "-g", f"-I{SOURCES}", *sources, *flags, **options)


def bounds_of(elf: Path, *arguments) -> dict[str, Bound]:
    """Bound each stack of `elf`, by name."""
    return {each.name: each for each in bound(elf, *arguments).bounds}


@cache
def package(library: str) -> Path:
    """Return the sources of one of the example device's libraries."""
    done = stock.run([sys.executable, stock.DEVICE / "packages.py", library], stock.DEVICE)
    return Path(done.stdout.strip())


def expect_none(faults: Iterable[str]) -> None:
    """Fail with each of `faults` on a line of its own."""
    if found := list(faults):
        pytest.fail("\n".join(found))
