"""Prepares a program's symbols for an interactive gdb."""

import re
import struct
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from elftools.elf.elffile import ELFFile
from elftools.elf.sections import Symbol, SymbolTableSection

from testbed.environment import Environment
from testbed.errors import MachineryError

_ENTRY_CHECK = re.compile(r"(.+)\.check(\.[0-9a-f]{8})?")
# The member enter_commit of `struct mtss_program`.
_ENTER_COMMIT = struct.Struct("<28xI")
_INSTRUCTION = 4


@dataclass(frozen=True)
class TaskSymbols:
    """What images/gdb/mtss_gdb/tasks.py needs to know of a task."""

    name: str
    elf: str
    size: int
    """The bytes that the loaded program covers."""
    overflow_offset: int | None
    """The first instruction after a move to another run; None in a program without checks."""


def prepare_symbols(env: Environment, name: str, elf: Path, copy: Path) -> TaskSymbols:
    """Write `copy`: the program `elf`, with its checked entries renamed so that `step` works.

    gdb steps over code that has no source lines, unless it is a veneer named `__f_from_arm`:
    then it steps into `f`.
    """
    with elf.open("rb") as file:
        program = ELFFile(file)
        table = program.get_section_by_name(".symtab")
        symbols = list(table.iter_symbols()) if isinstance(table, SymbolTableSection) else []
        segments = list(program.iter_segments("PT_LOAD"))
        size = max(segment["p_vaddr"] + segment["p_memsz"] for segment in segments)
        overflow_offset = _overflow_offset(program, symbols)

    # gdb finds `f` by its name, which static functions may share.
    uses = Counter(symbol.name for symbol in symbols)
    checks = (_ENTRY_CHECK.fullmatch(symbol) for symbol in uses)
    veneers = {
        f"__{check[1]}_from_arm": check[0] for check in checks if check and uses[check[1]] == 1
    }
    renames = copy.with_suffix(".names")
    lines = [f"{check} {veneer}\n" for veneer, check in veneers.items()]
    renames.write_text("# old name, new name\n" + "".join(lines))
    done = env.run(["arm-none-eabi-objcopy", f"--redefine-syms={renames}", elf, copy])
    if done.returncode:
        raise MachineryError(f"objcopy failed: {done.stderr.decode(errors='replace').strip()}")
    return TaskSymbols(name, str(copy), size, overflow_offset)


def _overflow_offset(program: ELFFile, symbols: list[Symbol]) -> int | None:
    for symbol in symbols:
        if symbol.name == "__mtss_program" and symbol["st_size"]:
            section = program.get_section(symbol["st_shndx"])
            start = symbol["st_value"] - section["sh_addr"]
            return int(_ENTER_COMMIT.unpack_from(section.data(), start)[0]) + _INSTRUCTION
    return None
