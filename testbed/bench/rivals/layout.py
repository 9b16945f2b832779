"""What it takes to move a linked program's code: its sections, and where its pointers lead."""

import struct
from dataclasses import dataclass
from pathlib import Path

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from testbed.model.errors import InputError

_SYMBOL = struct.Struct("<IIIBBH")
_FILE = 4
_POINTERS = {2, 38}  # R_ARM_ABS32, R_ARM_TARGET1
_DISTANCES = {3, 42}  # R_ARM_REL32, R_ARM_PREL31


@dataclass(frozen=True)
class Section:
    """A section that is in memory when the program runs."""

    name: str
    address: int
    size: int
    alignment: int
    offset: int | None
    """In the file, or None if the section starts as zeros."""
    writable: bool


@dataclass(frozen=True)
class Layout:
    """The parts of an ELF file that `Binary` leaves out."""

    text: Section
    data: list[Section]
    pointers: dict[int, Section]
    """By its address, the section that each pointer moves with. It may point outside."""
    from_c: set[int]
    """Where code starts that came from a C file."""


def read_layout(path: Path) -> Layout:
    """Read the ELF file `path`, which was linked with its relocations."""
    with path.open("rb") as stream:
        elf = ELFFile(stream)
        sections = {
            index: Section(
                section.name,
                section["sh_addr"],
                section["sh_size"],
                max(section["sh_addralign"], 1),
                None if section["sh_type"] == "SHT_NOBITS" else section["sh_offset"],
                section.name not in (".rodata", ".init_arrays", ".text"),
            )
            for index, section in enumerate(elf.iter_sections())
            if section["sh_flags"] & SH_FLAGS.SHF_ALLOC
        }
        executable = [
            sections[index]
            for index in sections
            if elf.get_section(index)["sh_flags"] & SH_FLAGS.SHF_EXECINSTR
        ]
        table = next(elf.iter_sections("SHT_SYMTAB"))
        symbols = list(_SYMBOL.iter_unpack(table.data()))
        strings = elf.get_section(table["sh_link"]).data()
        relocations = [
            entry
            for section in elf.iter_sections("SHT_REL")
            if section["sh_info"] in sections
            for entry in struct.iter_unpack("<II", section.data())
        ]

    if len(executable) > 1:
        raise InputError(f"code in the section {executable[1].name} cannot be moved; use .text")
    pointers = {}
    for place, info in relocations:
        if info & 0xFF in _DISTANCES:
            raise InputError(f"the distance at {place:#x} cannot be moved; build without -fPIC")
        if info & 0xFF in _POINTERS and (index := symbols[info >> 8][5]) in sections:
            pointers[place] = sections[index]
    data = [section for section in sections.values() if section is not executable[0]]
    return Layout(executable[0], data, pointers, _from_c(symbols, strings))


def _from_c(symbols: list[tuple[int, ...]], strings: bytes) -> set[int]:
    """Local symbols follow the name of their file, and `$a` marks the start of code."""
    found, is_c = set(), False
    for name_at, value, _, info, _, _ in symbols:
        name = strings[name_at : strings.index(0, name_at)]
        if info & 0xF == _FILE:
            is_c = name.endswith((b".c", b".i"))
        elif is_c and name == b"$a":
            found.add(value)
    return found
