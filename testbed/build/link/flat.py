"""Turns a linked ELF file into bFLT, the format that Linux runs without an MMU.

The image is the ELF's memory from address 0, so that the loader adds one number to every address.
Relocated words are read from the ELF as they stand: the link step may have patched them.
"""

import struct
from collections.abc import Iterator
from pathlib import Path

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from elftools.elf.enums import ENUM_RELOC_TYPE_ARM

from testbed.analysis.elf import (
    ABSOLUTE,
    POINTER_RELOCATIONS,
    RELOCATION,
    SYMBOL,
    UNDEFINED,
    string_at,
)
from testbed.model.abi import PROGRAM_SYMBOL
from testbed.model.errors import InputError

_HEADER = struct.Struct(">4s11I16x")
_VERSION = 4
_FLAG_RAM = 0x0001
_FLAG_ONE_PIECE = 0x0100
"""Added by our kernel: the image starts on a page, and pointers may lie outside it."""
_MAX_ALIGNMENT = 4096
_MAX_IMAGE = 1 << 28

_GAP_BYTES = 32
"""Every program's image begins with these, used or not: see toolchain/runtime/program.ld."""

_ARGUMENT_STACK = 32
"""The loader adds room for the strings and their pointers, but not for argc, argv and envp."""

_NAMES = {number: name for name, number in ENUM_RELOC_TYPE_ARM.items() if name.startswith("R_")}
_MARKERS = {0, 40}  # R_ARM_NONE, R_ARM_V4BX
# The branches, and the offsets from pc, which hold wherever the image is.
_RELATIVE = {1, 3, 4, 10, 11, 27, 28, 29, 30, 42, 45, 46, 49, 50, 51, 52, 53, 54, 102, 103}


def code_bytes(elf_path: Path) -> int:
    """Return the size of a program's text segment, read-only data included."""
    with elf_path.open("rb") as stream:
        text = ELFFile(stream).get_segment(0)
        return int(text["p_vaddr"] + text["p_memsz"]) - _GAP_BYTES


def write_flat(elf_path: Path, output: Path, *, own_stack: int = 0) -> None:
    """Convert `elf_path` to bFLT. Only a process outside the share group needs `own_stack`."""
    with elf_path.open("rb") as stream:
        elf = ELFFile(stream)
        image, data_start, bss_end = _image(elf)
        symbols = _Symbols(elf)
        places = sorted(set(_pointers(elf, symbols)))
        entry = elf["e_entry"]

    for place in places:
        image[place : place + 4] = image[place : place + 4][::-1]
    data_end = _HEADER.size + len(image)
    header = _HEADER.pack(
        b"bFLT",
        _VERSION,
        _HEADER.size + entry,
        _HEADER.size + data_start,
        data_end,
        _HEADER.size + bss_end,
        _ARGUMENT_STACK + _round_up(own_stack, 8),
        data_end,
        len(places),
        _FLAG_RAM | _FLAG_ONE_PIECE,
        0,  # The build date.
        symbols.address(PROGRAM_SYMBOL),
    )
    output.write_bytes(header + image + struct.pack(f">{len(places)}I", *places))
    output.chmod(0o755)


class _Symbols:
    """The symbol table, read in one go."""

    def __init__(self, elf: ELFFile) -> None:
        table = next(elf.iter_sections("SHT_SYMTAB"))
        self._entries = list(SYMBOL.iter_unpack(table.data()))
        self._strings: bytes = elf.get_section(table["sh_link"]).data()

    def section(self, index: int) -> int:
        return int(self._entries[index][5])

    def name(self, index: int) -> str:
        return string_at(self._strings, self._entries[index][0])

    def address(self, name: str) -> int:
        """Return the address of the symbol `name`, or 0."""
        wanted = name.encode() + b"\0"
        found = (entry[1] for entry in self._entries if self._strings.startswith(wanted, entry[0]))
        return int(next(found, 0))


def _image(elf: ELFFile) -> tuple[bytearray, int, int]:
    """Return the initialised memory from address 0, the start of its data, and the end of bss."""
    for section in elf.iter_sections():
        if section["sh_flags"] & SH_FLAGS.SHF_ALLOC and section["sh_addralign"] > _MAX_ALIGNMENT:
            raise InputError(
                f"{section.name} asks for an alignment of {section['sh_addralign']} bytes, "
                f"and the loader gives at most {_MAX_ALIGNMENT}"
            )
    text, data = elf.iter_segments("PT_LOAD")
    bss_end = data["p_vaddr"] + data["p_memsz"]
    if bss_end >= _MAX_IMAGE:
        raise InputError(
            f"the program and its static data take {bss_end >> 20} MiB, "
            f"and bFLT holds less than {_MAX_IMAGE >> 20} MiB"
        )
    image = bytearray(_round_up(data["p_vaddr"] + data["p_filesz"], 4))
    for segment in (text, data):
        image[segment["p_vaddr"] : segment["p_vaddr"] + segment["p_filesz"]] = segment.data()
    return image, data["p_vaddr"], max(bss_end, len(image))


def _pointers(elf: ELFFile, symbols: _Symbols) -> Iterator[int]:
    """Yield the address of each word that the loader must relocate."""
    for table in elf.iter_sections("SHT_REL"):
        if not elf.get_section(table["sh_info"])["sh_flags"] & SH_FLAGS.SHF_ALLOC:
            continue
        for place, info in RELOCATION.iter_unpack(table.data()):
            kind, symbol = info & 0xFF, info >> 8
            section = symbols.section(symbol)
            if kind in POINTER_RELOCATIONS:
                if section not in (UNDEFINED, ABSOLUTE):
                    yield place
            elif kind not in _MARKERS and (kind not in _RELATIVE or section == ABSOLUTE):
                target = symbols.name(symbol) or elf.get_section(section).name
                raise InputError(
                    f"bFLT cannot express the relocation {_NAMES.get(kind, kind)} against "
                    f"{target} at address {place:#x}; keep addresses in whole words, and build "
                    "every object with `testbed cc`"
                )


def _round_up(size: int, unit: int) -> int:
    return -(-size // unit) * unit
