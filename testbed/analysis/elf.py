"""Layouts that the readers of a linked program share: ELF's tables."""

import struct
from pathlib import Path

from elftools.elf.elffile import ELFFile

# pyelftools finds the tables, but takes too long over thousands of entries.
SYMBOL = struct.Struct("<IIIBBH")
"""Name, value, size, info, other and section."""
RELOCATION = struct.Struct("<II")

UNDEFINED, ABSOLUTE = 0, 0xFFF1
"""The sections of symbols that the loader does not move."""
POINTER_RELOCATIONS = {2, 38}  # R_ARM_ABS32, R_ARM_TARGET1


def string_at(table: bytes, start: int) -> str:
    """Return the string that starts at `start` and ends with a zero byte."""
    return table[start : table.index(0, start)].decode(errors="replace")


def has_symbol(elf: Path, *names: str) -> bool:
    """Whether the program defines any of these names."""
    with elf.open("rb") as file:
        program = ELFFile(file)
        symbols, strings = (program.get_section_by_name(name) for name in (".symtab", ".strtab"))
        if symbols is None or strings is None:
            return False
        table, entries = strings.data(), symbols.data()
    return any(
        section != UNDEFINED and string_at(table, start) in names
        for start, *_, section in SYMBOL.iter_unpack(entries)
    )
