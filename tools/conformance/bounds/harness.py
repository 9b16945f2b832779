"""Builds harness.c, which measures the peaks of many programs in one boot, and reads its output."""

import re
from collections.abc import Sequence
from pathlib import Path

from testbed.analysis.bounds import Bound
from testbed.analysis.bounds.results import SAVED_CONTEXT, TOP_OF_STACK, total_of
from tools.conformance.bounds import stock

LINK_OPTIONS = ("-Wl,--gc-sections,--wrap=board_exit",)
ENDINGS = {-1000: "faults", -1001: "runs for too long"}
"""The statuses of programs that do not exit."""


def objects(processor: str, folder: Path) -> list[Path]:
    """Compile the harness and the board's support into `folder`."""
    sources = [Path(__file__).with_suffix(".c"), stock.BOARD / "board.c", stock.BOARD / "newlib.c"]
    strict = ["-O1", "-Wall", "-Wextra", "-Werror", "-c"]
    stock.run([*stock.compiler_command("gcc", processor), *strict, *sources], folder)
    return [folder / f"{source.stem}.o" for source in sources]


def table(programs: Sequence[str], folder: Path) -> Path:
    """Write the C file that lists the programs' functions for the harness."""
    lines = [f"int {name}(int, char **);" for name in programs]
    lines.append(f"int (*const programs[])(int, char **) = {{{', '.join([*programs, '0'])}}};")
    lines.append(f"const unsigned program_count = {len(programs)};\n")
    (path := folder / "programs.c").write_text("\n".join(lines))
    return path


def runs(elf: Path, processor: str) -> list[tuple[int, int]]:
    """Boot an image, and return the status and the peak of each program that ran, in order."""
    found = re.findall(r"^@ (\d+) (-?\d+) (\d+)$", stock.boot(elf, processor).stderr, re.MULTILINE)
    return [(int(s), int(peak)) for n, (index, s, peak) in enumerate(found) if int(index) == n]


def calls_alone(bound: Bound) -> int:
    """Return a task's bound without what an RTOS adds. No interrupt arrives in the harness."""
    return total_of(k for k in bound.chain if k.function not in (TOP_OF_STACK, SAVED_CONTEXT))
