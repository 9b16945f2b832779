"""A linked program as the analysis sees it: words, functions, pointers and GCC's records."""

import struct
from bisect import bisect_right
from dataclasses import dataclass
from io import BytesIO
from itertools import pairwise
from pathlib import Path

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from testbed.errors import InputError

# pyelftools finds the tables, but takes too long over thousands of entries.
_SYMBOL = struct.Struct("<IIIBBH")
_RECORD = struct.Struct("<IIII")
_WORD = struct.Struct("<I")
_FUNCTION, _LOCAL, _UNDEFINED, _ABSOLUTE = 2, 0, 0, 0xFFF1
_POINTER_RELOCATIONS = {2, 38}  # R_ARM_ABS32, R_ARM_TARGET1
_VARIADIC, _STATIC_CHAIN = 1, 2


@dataclass(frozen=True)
class Record:
    """What GCC's config/arm/mtss.cc says of a function that it compiled with checks."""

    incoming_bytes: int
    outgoing_bytes: int
    variadic: bool
    static_chain: bool
    check_symbol: str


@dataclass(frozen=True)
class Function:
    """A function's extent. Functions written in assembly may overlap."""

    name: str
    address: int
    end: int


class Binary:
    """An ELF file, read into memory. Words can be changed and the file written again."""

    def __init__(self, path: Path) -> None:
        self._path = path
        content = path.read_bytes()
        self._content = bytearray(content)
        elf = ELFFile(BytesIO(content))
        self.entry: int = elf["e_entry"]
        self._segments = [
            (segment["p_vaddr"], segment["p_filesz"], segment["p_offset"])
            for segment in elf.iter_segments("PT_LOAD")
        ]
        start, size, offset = self._segments[0]
        self.words = [0] * (start // 4) + list(
            struct.unpack_from(f"<{size // 4}I", content, offset)
        )
        """The text segment, indexed by address // 4."""
        self.symbols: dict[str, int] = {}
        self.functions: dict[int, Function] = {}
        self.is_code = bytearray(len(self.words) + 1)
        """Whether each word of `words` is an instruction."""
        self.records: dict[int, Record] = {}
        self.pointers: list[int] = []
        """The address of each word that holds an address."""

        sections = list(elf.iter_sections())
        table = next(section for section in sections if section["sh_type"] == "SHT_SYMTAB")
        entries = list(_SYMBOL.iter_unpack(table.data()))
        code_sections = {
            index: section["sh_addr"] + section["sh_size"]
            for index, section in enumerate(sections)
            if section["sh_flags"] & SH_FLAGS.SHF_EXECINSTR
        }
        self._read_symbols(entries, sections[table["sh_link"]].data(), code_sections)
        self._starts = sorted(self.functions)
        for section in sections:
            if section.name == ".mtss.functions":
                self._read_records(section.data())
            elif (
                section["sh_type"] == "SHT_REL"
                and sections[section["sh_info"]]["sh_flags"] & SH_FLAGS.SHF_ALLOC
            ):
                self.pointers += (
                    place
                    for place, info in struct.iter_unpack("<II", section.data())
                    if info & 0xFF in _POINTER_RELOCATIONS
                    and entries[info >> 8][5] not in (_UNDEFINED, _ABSOLUTE)
                )

    def _read_symbols(
        self, entries: list[tuple[int, ...]], strings: bytes, code_sections: dict[int, int]
    ) -> None:
        marks = dict.fromkeys(code_sections.values(), False)
        found: dict[int, tuple[tuple[int, ...], str, int]] = {}
        for name_at, value, size, info, _, section in entries:
            if not name_at or section in (_UNDEFINED, _ABSOLUTE):
                continue
            name = strings[name_at : strings.index(0, name_at)].decode(errors="replace")
            if name.startswith(".L"):
                continue  # An assembler's label that a relocation has kept.
            is_global = info >> 4 != _LOCAL
            if is_global or name not in self.symbols:
                self.symbols[name] = value
            if section not in code_sections:
                continue
            if name[:2] in ("$a", "$d", "$t"):
                marks[value] = name[1] == "a" or (name[1] == "d" and marks.get(value, False))
            elif info & 0xF == _FUNCTION or (is_global and not name.startswith("__mtss_")):
                if value & 1:
                    raise InputError(f"{name} is Thumb code; this board runs ARM code only")
                # Of several aliases, show the one that a programmer would have written.
                rank = (info & 0xF != _FUNCTION, len(name) - len(name.lstrip("_")), len(name))
                best = found.get(value, (rank, name, size))
                found[value] = (*min(best[:2], (rank, name)), max(best[2], size))

        places = sorted(marks)
        for start, end in pairwise(places):
            if marks[start]:
                self.is_code[start // 4 : end // 4] = b"\1" * (end // 4 - start // 4)
        starts = sorted(found)
        for start, following in zip(starts, [*starts[1:], len(self.words) * 4], strict=True):
            _, name, size = found[start]
            if self.is_code[start // 4]:
                self.functions[start] = Function(name, start, start + size if size else following)

    def _read_records(self, data: bytes) -> None:
        offset = 0
        while offset < len(data):
            address, incoming, outgoing, flags = _RECORD.unpack_from(data, offset)
            end = data.index(0, offset + _RECORD.size)
            self.records[address] = Record(
                incoming,
                outgoing,
                bool(flags & _VARIADIC),
                bool(flags & _STATIC_CHAIN),
                data[offset + _RECORD.size : end].decode(errors="replace"),
            )
            offset = (end + 4) & ~3

    def _offset(self, address: int) -> int:
        for start, size, offset in self._segments:
            if start <= address < start + size:
                return int(address - start + offset)
        raise ValueError(f"{address:#x} is not in the file")

    def read(self, address: int) -> int:
        """Return the word at `address`, in text or data."""
        return int(_WORD.unpack_from(self._content, self._offset(address))[0])

    def write(self, address: int, value: int) -> None:
        """Change the word at `address`, in text or data."""
        value &= 0xFFFFFFFF
        _WORD.pack_into(self._content, self._offset(address), value)
        if address % 4 == 0 and address // 4 < len(self.words):
            self.words[address // 4] = value

    def set_entry(self, address: int) -> None:
        """Change where the program starts."""
        self.entry = address
        _WORD.pack_into(self._content, 24, address)

    def save(self) -> None:
        """Write the changes to the file."""
        self._path.write_bytes(self._content)

    def function_at(self, address: int) -> Function | None:
        """Return the nearest function that starts at or before `address`."""
        index = bisect_right(self._starts, address)
        return self.functions[self._starts[index - 1]] if index else None

    def describe(self, address: int) -> str:
        """Return `address` as a function's name and an offset."""
        function = self.function_at(address)
        if function is None:
            return f"{address:#x}"
        offset = address - function.address
        return f"{function.name}+{offset:#x}" if offset else function.name
