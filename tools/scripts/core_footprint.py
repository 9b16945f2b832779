"""Builds MTSS's core freestanding for a Cortex-M3, and prints what it takes.

The core is built with the host port's hooks, which are the least that a port can have. It must link
with no library at all. The compilers are the host's: arm-none-eabi-gcc and clang.
"""

import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from elftools.elf.relocation import RelocationSection
from elftools.elf.sections import SymbolTableSection

MTSS = Path(__file__).resolve().parents[2] / "mtss"
COMPILERS = {"GCC": ("arm-none-eabi-gcc",), "clang": ("clang", "--target=arm-none-eabi")}
FLAGS = (
    *("-mcpu=cortex-m3", "-mthumb", "-Os", "-std=c11", "-ffreestanding", "-fno-builtin"),
    *("-Wall", "-Wextra", "-Werror", "-ffunction-sections", "-fstack-usage"),
    *(f"-I{MTSS}", f"-I{MTSS / 'ports/host'}"),
)
STACK_BYTES, PAGE_BYTES = 1024, 128

SOURCE = f"""
#include "core/core.c"
#define IGNORE {{ (void)task, (void)low, (void)high; }}
void mtss_host_granted(const struct mtss_task *task, uintptr_t low, uintptr_t high) IGNORE
void mtss_host_revoked(const struct mtss_task *task, uintptr_t low, uintptr_t high) IGNORE
enum {{ RECORD = offsetof(struct mtss_stack, owner) + {STACK_BYTES // PAGE_BYTES} }};
char for_each_task[(RECORD + 3) / 4 * 4 + MTSS_SEGMENT_EXTRA];
char for_the_group[sizeof(struct mtss_group)];
"""


@dataclass(frozen=True)
class Footprint:
    """All in bytes."""

    code: int
    for_each_task: int
    for_the_group: int
    own_stack: int


def _deepest(frames: dict[str, int], calls: dict[str, set[str]]) -> int:
    """Return the deepest chain's stack. A tail call counts as a call. The core never recurses."""

    @cache
    def depth(function: str) -> int:
        return frames[function] + max(map(depth, calls.get(function, set())), default=0)

    return max(map(depth, frames))


def _read_frames(usage: Path) -> dict[str, int]:
    frames: dict[str, int] = {}
    for name, size, kind in re.findall(r"([\w.]+)\t(\d+)\t(\S+)", usage.read_text()):
        if kind != "static":
            raise SystemExit(f"{name} has a frame of no fixed size")
        frames[_plain(name)] = max(int(size), frames.get(_plain(name), 0))
    return frames


def _plain(name: str) -> str:
    """Return a function's name without what a compiler adds for its clones."""
    return name.partition(".")[0]


def measure(compiler: tuple[str, ...], folder: Path) -> Footprint:
    """Build the core in `folder`."""
    (folder / "core.c").write_text(SOURCE)
    subprocess.run([*compiler, *FLAGS, "-c", "core.c"], cwd=folder, check=True)
    frames = _read_frames(folder / "core.su")
    with (folder / "core.o").open("rb") as file:
        elf = ELFFile(file)
        symbols = [
            symbol
            for table in elf.iter_sections()
            if isinstance(table, SymbolTableSection)
            for symbol in table.iter_symbols()
        ]
        if missing := [s.name for s in symbols if s.name and s["st_shndx"] == "SHN_UNDEF"]:
            raise SystemExit(f"the core needs a library for {', '.join(missing)}")
        calls: dict[str, set[str]] = {}
        for table in elf.iter_sections():
            if not isinstance(table, RelocationSection):
                continue
            targets = (symbols[each["r_info_sym"]].name for each in table.iter_relocations())
            caller = _plain(table.name.removeprefix(".rel.text."))
            calls.setdefault(caller, set()).update(set(map(_plain, targets)) & set(frames))
        code = sum(
            section["sh_size"]
            for section in elf.iter_sections("SHT_PROGBITS")
            if section["sh_flags"] & SH_FLAGS.SHF_ALLOC
        )
    sizes = {symbol.name: symbol["st_size"] for symbol in symbols}
    return Footprint(code, sizes["for_each_task"], sizes["for_the_group"], _deepest(frames, calls))


def main() -> None:
    print(f"Bytes on a Cortex-M3 at -Os, for {STACK_BYTES:,}-byte stacks in pages of {PAGE_BYTES}")
    print(f"{'':8}{'code':>8}{'RAM a task':>12}{'RAM a group':>13}{'own stack':>11}")
    for name, compiler in COMPILERS.items():
        with tempfile.TemporaryDirectory() as folder:
            try:
                found = measure(compiler, Path(folder))
            except FileNotFoundError:
                sys.exit(f"{compiler[0]} is missing; install gcc-arm-none-eabi and clang")
        ram = f"{found.for_each_task:12}{found.for_the_group:13}"
        print(f"{name:8}{found.code:8,}{ram}{found.own_stack:11}")


if __name__ == "__main__":
    main()
