"""A linked program as the analysis sees it: code, functions, pointers and GCC's records."""

import struct
from bisect import bisect_right
from dataclasses import dataclass
from io import BytesIO
from itertools import pairwise
from pathlib import Path

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from testbed.analysis.decode import arm, thumb
from testbed.analysis.decode.instructions import Instruction, InstructionSet
from testbed.analysis.elf import (
    ABSOLUTE,
    POINTER_RELOCATIONS,
    RELOCATION,
    SYMBOL,
    UNDEFINED,
    string_at,
)
from testbed.model.errors import InputError

_RECORD = struct.Struct("<IIII")
_WORD = struct.Struct("<I")
_FUNCTION, _LOCAL = 2, 0
_VARIADIC, _STATIC_CHAIN = 1, 2
_BY_CODE_BIT: tuple[InstructionSet, ...] = (arm, thumb)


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
    """An ELF file, read into memory. Words can be changed and the file written again.

    Only the words in memory have the Thumb bit: no symbol, function or entry here does.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        content = path.read_bytes()
        self._content = bytearray(content)
        elf = ELFFile(BytesIO(content))
        self.isa: InstructionSet = _BY_CODE_BIT[elf["e_entry"] & 1]
        self.entry: int = elf["e_entry"] & ~1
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
        self._code: dict[int, Instruction] = {}
        self._spans: dict[int, int] = {}
        """The end of each stretch of instructions, by its start."""
        self.records: dict[int, Record] = {}
        self.pointers: list[int] = []
        """The address of each word that holds an address."""
        self.code_pointers: list[int] = []
        """Those of them that were made from a place in the code."""

        sections = list(elf.iter_sections())
        table = next(section for section in sections if section["sh_type"] == "SHT_SYMTAB")
        entries = list(SYMBOL.iter_unpack(table.data()))
        code_sections = {
            index: section["sh_addr"] + section["sh_size"]
            for index, section in enumerate(sections)
            if section["sh_flags"] & SH_FLAGS.SHF_EXECINSTR
        }
        self._writable = [
            range(section["sh_addr"], section["sh_addr"] + section["sh_size"])
            for section in sections
            if section["sh_flags"] & SH_FLAGS.SHF_WRITE
        ]
        self._read_symbols(entries, sections[table["sh_link"]].data(), code_sections)
        self._starts = sorted(self.functions)
        self._undecoded = set(self._spans)
        for section in sections:
            if section.name == ".mtss.functions":
                self._read_records(section.data())
            elif (
                section["sh_type"] == "SHT_REL"
                and sections[section["sh_info"]]["sh_flags"] & SH_FLAGS.SHF_ALLOC
            ):
                for place, info in RELOCATION.iter_unpack(section.data()):
                    home = entries[info >> 8][5]
                    if info & 0xFF in POINTER_RELOCATIONS and home not in (UNDEFINED, ABSOLUTE):
                        self.pointers.append(place)
                        if home in code_sections:
                            self.code_pointers.append(place)

    def _read_symbols(
        self, entries: list[tuple[int, ...]], strings: bytes, code_sections: dict[int, int]
    ) -> None:
        marks = dict.fromkeys(code_sections.values(), False)
        found: dict[int, tuple[tuple[int, ...], str, int]] = {}
        for name_at, value, size, info, _, section in entries:
            if not name_at or section in (UNDEFINED, ABSOLUTE):
                continue
            name = string_at(strings, name_at)
            if name.startswith(".L"):
                continue  # An assembler's label that a relocation has kept.
            is_global, is_function = info >> 4 != _LOCAL, info & 0xF == _FUNCTION
            if is_function and section in code_sections:
                if value & 1 != self.isa.CODE_BIT:
                    other = _BY_CODE_BIT[value & 1].NAME.lower()
                    raise InputError(
                        f"{name} is {_BY_CODE_BIT[value & 1].NAME} code; "
                        f"this board runs {self.isa.NAME} code only: build it without "
                        f'-m{other}, `target("{other}")` or `.{other}`'
                    )
                value -= self.isa.CODE_BIT
            if is_global or name not in self.symbols:
                self.symbols[name] = value
            if section not in code_sections:
                continue
            if name[:2] in ("$a", "$d", "$t"):
                is_ours = name[:2] == self.isa.MAPPING_SYMBOL
                marks[value] = is_ours or (name[1] == "d" and marks.get(value, False))
            elif is_function or (is_global and not name.startswith("__mtss_")):
                # Of several aliases, show the one that a programmer would have written.
                rank = (not is_function, len(name) - len(name.lstrip("_")), len(name))
                best = found.get(value, (rank, name, size))
                found[value] = (*min(best[:2], (rank, name)), max(best[2], size))

        self._spans = {start: end for start, end in pairwise(sorted(marks)) if marks[start]}
        self._span_starts = list(self._spans)
        starts = sorted(found)
        for start, following in zip(starts, [*starts[1:], len(self.words) * 4], strict=True):
            _, name, size = found[start]
            if self._span_at(start) is not None:
                self.functions[start] = Function(name, start, start + size if size else following)

    def _read_records(self, data: bytes) -> None:
        offset = 0
        while offset < len(data):
            address, incoming, outgoing, flags = _RECORD.unpack_from(data, offset)
            end = data.index(0, offset + _RECORD.size)
            self.records[address & ~1] = Record(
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

    def _span_at(self, address: int) -> int | None:
        index = bisect_right(self._span_starts, address) - 1
        start = self._span_starts[index]
        return start if index >= 0 and address < self._spans[start] else None

    @property
    def code(self) -> dict[int, Instruction]:
        """Every instruction, by its address, decoded from the bytes as they are now."""
        while self._undecoded:
            start = self._undecoded.pop()
            end, offset = self._spans[start], self._offset(start)
            if start in self._code:
                for address in range(start, end, self.isa.ALIGNMENT):
                    self._code.pop(address, None)
            content = bytes(self._content[offset : offset + end - start])
            self._code.update(self.isa.sweep(content, start))
        return self._code

    def opcode_before(self, address: int) -> int:
        """Return the instruction that ends at `address`, or 0."""
        code = self.code
        instruction = code.get(address - 2) or code.get(address - 4)
        return instruction.opcode if instruction else 0

    def instructions(self, start: int, end: int) -> list[tuple[int, Instruction]]:
        """Return those from `start` up to `end`, with their addresses."""
        code = self.code
        return [(at, code[at]) for at in range(start, end, self.isa.ALIGNMENT) if at in code]

    def holds(self, address: int, opcode: int) -> bool:
        """Are the bytes at `address` those of this instruction?"""
        return self._content.startswith(self.isa.to_bytes(opcode), self._offset(address))

    def is_writable(self, address: int) -> bool:
        """May the program change the word at `address`? Some in the text segment are variables."""
        return any(address in section for section in self._writable)

    def read(self, address: int) -> int:
        """Return the word at `address`, in text or data."""
        return int(_WORD.unpack_from(self._content, self._offset(address))[0])

    def write(self, address: int, value: int) -> None:
        """Change the word at `address`, in text or data."""
        self._write_bytes(address, _WORD.pack(value & 0xFFFFFFFF))

    def put(self, address: int, opcode: int) -> int:
        """Write an instruction at `address`, and return where it ends."""
        content = self.isa.to_bytes(opcode)
        self._write_bytes(address, content)
        return address + len(content)

    def _write_bytes(self, address: int, content: bytes) -> None:
        offset = self._offset(address)
        self._content[offset : offset + len(content)] = content
        for index in range(address // 4, min((address + len(content) + 3) // 4, len(self.words))):
            self.words[index] = _WORD.unpack_from(self._content, offset + 4 * index - address)[0]
        if (span := self._span_at(address)) is not None:
            self._undecoded.add(span)

    def set_entry(self, address: int) -> None:
        """Change where the program starts."""
        self.entry = address
        _WORD.pack_into(self._content, 24, address | self.isa.CODE_BIT)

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
