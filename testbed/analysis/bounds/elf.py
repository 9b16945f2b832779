"""Reads the tables of a linked ARM ELF file, and says what to give in place of any other file.

pyelftools takes too long over tens of thousands of symbols, so it reads only the DWARF.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from testbed.analysis.elf import POINTER_RELOCATIONS, RELOCATION, SYMBOL, string_at
from testbed.model.errors import InputError

MAGIC = b"\x7fELF"
WRITABLE, ALLOCATED, EXECUTABLE, THREAD_LOCAL = 1, 2, 4, 0x400
NO_BITS, EXCEPTION_INDEX = 8, 0x70000001
OBJECT, FUNCTION, FILE = 1, 2, 4
LOCAL, WEAK = 0, 2

_HEADER = struct.Struct("<16sHHIIIIIHHHHHH")
_SECTION, _SEGMENT = struct.Struct("<10I"), struct.Struct("<8I")
_ARM, _LINKED, _SYMBOLS, _STRINGS, _LOAD, _ATTRIBUTES = 40, 2, 2, 3, 1, 0x70000003
_RELOCATIONS = 9
_MACHINES = {3: "x86", 8: "MIPS", 20: "PowerPC", 62: "x86-64", 83: "AVR", 94: "Xtensa"}
_MACHINES |= {105: "MSP430", 183: "AArch64", 243: "RISC-V"}
_GIVE = "give the ELF file that the linker wrote"
_TEXT_TAGS = (4, 5, 67)


class Section(NamedTuple):
    """A section's header."""

    name: str
    kind: int
    flags: int
    address: int
    offset: int
    size: int
    link: int

    @property
    def end(self) -> int:
        """The address after its last byte."""
        return self.address + self.size


class Symbol(NamedTuple):
    """An entry of the symbol table."""

    name: str
    value: int
    size: int
    kind: int
    binding: int
    section: int


class Elf:
    """The sections, symbols and attributes of a program."""

    def __init__(self, path: Path) -> None:
        """Read the file `path`, and refuse it unless it is a linked ARM program with symbols."""
        self.path = path
        try:
            self.content = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        self._check_kind()
        try:
            self._read()
        except (struct.error, ValueError, IndexError):
            raise self.damaged("a table points outside the file") from None

    def damaged(self, how: str) -> InputError:
        """Return the error for a file that contradicts itself."""
        return InputError(f"{self.path} is truncated or damaged ({how}); link or copy it again")

    def _check_kind(self) -> None:
        path, content = self.path, self.content
        if not content.startswith(MAGIC):
            what = "is not an ELF file"
            if not content:
                what = "is empty"
            elif content[:1] in b":S" and content[1:9].isalnum():
                what = "is a hex file, which has no symbols"
            elif content.startswith(b"!<arch>"):
                what = "is a library, which is not linked yet"
            elif path.suffix.lower() in (".bin", ".uf2"):
                what = "is a raw image, which has no symbols"
            raise InputError(f"{path} {what}; {_GIVE} (often .elf, .axf or .out)")
        if len(content) < _HEADER.size or content[5] not in (1, 2):
            raise self.damaged("its header is not whole")
        kind, machine = struct.unpack_from("<HH" if content[5] == 1 else ">HH", content, 16)
        if machine != _ARM or content[4:6] != b"\1\1":
            name = _MACHINES.get(machine, f"another architecture (number {machine})")
            name = "big-endian or 64-bit ARM" if machine == _ARM else name
            raise InputError(f"{path} is for {name}; give an ELF file for an ARM Cortex-M")
        if kind != _LINKED:
            raise InputError(f"{path} is an object file or a shared library; {_GIVE}")

    def _read(self) -> None:
        header = _HEADER.unpack_from(self.content)
        self.entry: int = header[4]
        segments_at, sections_at, *_, segments, _, count, names_in = header[5:]
        rows = [_SECTION.unpack_from(self.content, sections_at + 40 * n) for n in range(count)]
        if any(row[1] not in (0, NO_BITS) and row[4] + row[5] > len(self.content) for row in rows):
            raise self.damaged("a section ends beyond the file")
        names = self.content[rows[names_in][4] :][: rows[names_in][5]] if rows else b""
        self.sections = [Section(string_at(names, row[0]), *row[1:7]) for row in rows]
        self.segments = [
            _SEGMENT.unpack_from(self.content, segments_at + 32 * n) for n in range(segments)
        ]
        """Each has its kind, offset, address, load address, sizes in the file and in memory."""
        self.loads = [segment[1:5] for segment in self.segments if segment[0] == _LOAD]
        self._check_sections()

        self.symbols: list[Symbol] = []
        for table in self.sections:
            if table.kind == _SYMBOLS:
                if self.sections[table.link].kind != _STRINGS:
                    raise self.damaged("its symbols have no names")
                strings = self.data(self.sections[table.link])
                self.symbols += (
                    Symbol(string_at(strings, name), value, size, info & 15, info >> 4, section)
                    for name, value, size, info, _, section in SYMBOL.iter_unpack(self.data(table))
                )
        if not any(symbol.kind == FUNCTION for symbol in self.symbols):
            raise InputError(
                f"{self.path} is stripped of its symbols; {_GIVE}, before `strip` and without -s"
            )
        self.attributes: dict[int, int] = {}
        """The numbers in .ARM.attributes, by tag."""
        for section in self.sections:
            if section.kind == _ATTRIBUTES:
                self._read_attributes(self.data(section))

    def _check_sections(self) -> None:
        """Code must be where the segments, from which the device is programmed, say that it is."""
        if any(offset + size > len(self.content) for offset, _, _, size in self.loads if size):
            raise self.damaged("a segment ends beyond the file")
        for each in self.sections:
            is_code = each.flags & (ALLOCATED | EXECUTABLE) == ALLOCATED | EXECUTABLE
            if is_code and each.size and each.kind != NO_BITS and self.load_address(each) is None:
                raise self.damaged(f"no segment holds the section {each.name}")

    def load_address(self, section: Section) -> int | None:
        """Return where a section is stored in the device, which for .data is not where it runs."""
        for offset, address, stored_at, size in self.loads:
            within = section.offset - offset
            if within == section.address - address and 0 <= within <= size - section.size:
                return int(stored_at + within)
        return None

    def _read_attributes(self, data: bytes) -> None:
        if data[5:12] != b"aeabi\0\1":
            return
        place, end = 16, 11 + int.from_bytes(data[12:16], "little")
        while place < end:
            tag, place = read_uleb(data, place)
            if tag not in _TEXT_TAGS and (tag <= 32 or not tag & 1):
                self.attributes[tag], place = read_uleb(data, place)
            if tag in _TEXT_TAGS or tag == 32 or (tag > 32 and tag & 1):
                place = data.index(0, place) + 1

    def relocated_places(self) -> Iterator[int]:
        """Yield the address of each word that the link has filled in with an address."""
        for section in self.sections:
            if section.kind == _RELOCATIONS and ".debug" not in section.name:
                for place, info in RELOCATION.iter_unpack(self.data(section)[: section.size & ~7]):
                    if info & 0xFF in POINTER_RELOCATIONS:
                        yield place

    def data(self, section: Section) -> bytes:
        """Return a section's bytes."""
        return self.content[section.offset : section.offset + section.size]


def read_uleb(data: bytes | memoryview, place: int) -> tuple[int, int]:
    """Return the number of variable length at `place`, and where it ends."""
    value = 0
    for shift in range(0, 70, 7):
        value |= (data[place] & 0x7F) << shift
        place += 1
        if data[place - 1] < 0x80:
            break
    return value, place
