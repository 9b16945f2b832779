"""A linked program's memory: its functions, its variables, and what can never change."""

import struct
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from testbed.analysis.bounds import elf
from testbed.analysis.bounds.elf import Elf, Section, Symbol
from testbed.model.errors import InputError

SYSTEM_REGISTERS = range(0xE0000000, 0xE0100000)
ENABLES, PRIORITIES = range(0xE000E100, 0xE000E140), range(0xE000E400, 0xE000E5F0)
"""The interrupt controller's registers: a bit and a byte for each interrupt."""

# A linker script that puts an array of constructors among these makes them look writable.
_NEVER_WRITTEN = (".text", ".rodata", ".data.rel.ro", ".init_array", ".fini_array", ".preinit_arr")
_CONTROLLER = range(ENABLES.start, PRIORITIES.stop)
_RAM = range(0x20000000, 0x60000000)
_ARRAYS = ("__preinit_array", "__init_array", "__fini_array")


class Function(NamedTuple):
    """A function's extent. Those written in assembly may overlap, or have no size."""

    address: int
    end: int
    symbols: tuple[Symbol, ...]
    """The one that a programmer would have written comes first."""
    is_sized: bool

    @property
    def is_local(self) -> bool:
        """Whether no other file can call it, so that the compiler may change its arguments."""
        return all(symbol.binding == elf.LOCAL or "." in symbol.name for symbol in self.symbols)


class Variable(NamedTuple):
    """An object with a symbol and a size, constant or not."""

    address: int
    end: int
    name: str


class Image:
    """No address here has the Thumb bit, but for the words that are read from memory."""

    def __init__(self, path: Path) -> None:
        """Read the ELF file `path`."""
        self.elf = file = Elf(path)
        self._view = memoryview(file.content)
        self.sections = _memory_map(file)
        self._section_starts = [section.address for section in self.sections]
        self._constant = set(filter(self._is_never_written, self.sections))
        self.copies = [
            range(stored_at, stored_at + section.size)
            for section in self.sections
            if section.kind != elf.NO_BITS
            if (stored_at := file.load_address(section)) not in (None, section.address)
            if stored_at is not None
        ]
        """Where the first values of variables are stored, for start-up to copy."""
        self.symbols: dict[str, int] = {}
        self.functions: dict[int, Function] = {}
        self.code_bit = 1
        """Set in every pointer to a function."""
        self._read_symbols()
        edges = [
            [self.symbols.get(f"{name}_{edge}") for edge in ("start", "end")] for name in _ARRAYS
        ]
        self.arrays = [range(a, b) for a, b in edges if a and b and 0 <= b - a < 1 << 16]
        """Where the pointers to constructors and destructors are."""
        self.array_edges = {edge for array in self.arrays for edge in (array.start, array.stop)}

    def _is_never_written(self, section: Section) -> bool:
        """The flags alone do not tell. ld marks .data read-only once it holds a function."""
        if section.kind == elf.NO_BITS:
            return False
        if section.name.startswith(_NEVER_WRITTEN):
            has_data = any(each.name in (".data", ".bss") for each in self.sections)
            return has_data or not section.flags & elf.WRITABLE
        if section.flags & elf.WRITABLE or not section.flags & elf.EXECUTABLE:
            return not section.flags & elf.WRITABLE
        is_copied = self.elf.load_address(section) != section.address
        has_variables = "data" in section.name or "ram" in section.name.lower()
        return not (is_copied or has_variables or section.address in _RAM)

    def _read_symbols(self) -> None:
        sections = self.elf.sections
        marks: dict[int, tuple[bool, str]] = {}
        self.code_bit = int(any(s.kind == elf.FUNCTION and s.value & 1 for s in self.elf.symbols))
        found: dict[int, list[Symbol]] = defaultdict(list)
        variables: dict[int, Variable] = {}
        labels, source = [], ""
        for symbol in self.elf.symbols:
            name, value, size, kind, binding, number = symbol
            if kind == elf.FILE:
                source = name
            if kind == elf.FILE or not number or not name or name.startswith(".L"):
                continue
            home = sections[number] if number < len(sections) else None
            if name[:2] in ("$a", "$d", "$t") and name[2:3] in ("", "."):
                is_placed = (
                    home and home.flags & (elf.ALLOCATED | elf.THREAD_LOCAL) == elf.ALLOCATED
                )
                if is_placed and not marks.get(value, (False,))[0]:
                    marks[value] = name[1] == "at"[self.code_bit], source
                continue
            if binding != elf.LOCAL or name not in self.symbols:
                self.symbols[name] = value
            if not home or not home.flags & elf.ALLOCATED or home.flags & elf.THREAD_LOCAL:
                continue
            if kind == elf.FUNCTION and home.address <= value < home.end:
                found[value & ~1].append(symbol)
            elif kind == elf.OBJECT and size:
                end = min(value + size, home.end)
                variable = Variable(value, end, name)
                variables[value] = max(variable, variables.get(value, variable))
            elif binding != elf.LOCAL and home.flags & elf.EXECUTABLE and value < home.end:
                labels.append(symbol)
        self._marks = marks
        self._mark_starts = sorted(marks)
        self.variables = sorted(variables.values())
        self._variable_starts = [variable.address for variable in self.variables]
        for label in labels:
            if marks and not self.is_data(label.value) and not label.name.startswith("__mtss_"):
                found[label.value & ~1].append(label)
        self._starts = sorted(start for start in found if self.bytes_from(start))
        for index, start in enumerate(self._starts):
            symbols = tuple(sorted(found[start], key=_rank))
            size = max(symbol.size for symbol in symbols)
            limit = start + len(self.bytes_from(start))
            following = self._starts[index + 1] if index + 1 < len(self._starts) else limit
            end = min(start + size if size else following, limit)
            self.functions[start] = Function(start, end, symbols, bool(size))

    def section_at(self, address: int) -> Section | None:
        """Return the section that holds `address`."""
        index = bisect_right(self._section_starts, address) - 1
        return self.sections[index] if index >= 0 and address < self.sections[index].end else None

    def bytes_from(self, address: int) -> memoryview:
        """Return the file's bytes from `address` to the end of its section."""
        section = self.section_at(address)
        if section is None or section.kind == elf.NO_BITS:
            return self._view[:0]
        start = section.offset + address - section.address
        return self._view[start : section.offset + section.size]

    def read(self, address: int, width: int = 4) -> int | None:
        """Return what the file has at `address`, as a word. A negative width is signed."""
        data = self.bytes_from(address)[: abs(width)]
        if len(data) < abs(width):
            return None
        return int.from_bytes(data, "little", signed=width < 0) & 0xFFFFFFFF

    def text(self, address: int) -> str | None:
        """Return the short string at `address`, if there is one."""
        text, ended, _ = bytes(self.bytes_from(address)[:256]).partition(b"\0")
        return text.decode(errors="replace") if ended else None

    def is_constant(self, address: int) -> bool:
        """Is `address` in read-only memory, or among the instructions of a function in RAM?"""
        section = self.section_at(address)
        if section is None or section in self._constant:
            return section is not None
        function = self.function_at(address)
        return function is not None and function.is_sized

    def function_at(self, address: int) -> Function | None:
        """Return the nearest function that holds `address`."""
        index = bisect_right(self._starts, address) - 1
        function = self.functions[self._starts[index]] if index >= 0 else None
        return function if function and address < function.end else None

    def is_function(self, pointer: int) -> bool:
        """Does `pointer` point to the start of a function?"""
        return pointer & 1 == self.code_bit and pointer & ~1 in self.functions

    def variable_at(self, address: int) -> Variable | None:
        """Return the variable that holds `address`."""
        index = bisect_right(self._variable_starts, address) - 1
        return self.variables[index] if index >= 0 and address < self.variables[index].end else None

    def variables_after(self, address: int, end: int) -> list[Variable]:
        """Return the variables that start above `address` and below `end`."""
        starts = self._variable_starts
        return self.variables[bisect_right(starts, address) : bisect_right(starts, end - 1)]

    def span_at(self, address: int) -> tuple[bool | None, int]:
        """Return whether the assembler marked `address` as code, if at all, and up to where."""
        section = self.section_at(address)
        if section is None:
            return False, address
        index = bisect_right(self._mark_starts, address)
        end = self._mark_starts[index] if index < len(self._mark_starts) else section.end
        start = self._mark_starts[index - 1] if index else -1
        return self._marks[start][0] if start >= section.address else None, min(end, section.end)

    def is_data(self, address: int) -> bool:
        """Is it certain that no instruction lies at `address`?"""
        return self.span_at(address)[0] is False

    def data_starts(self) -> list[int]:
        """Return the places at which the assembler marked the start of data."""
        return [start for start, (is_code, _) in self._marks.items() if not is_code]

    def object_file(self, address: int) -> str:
        """Return the name of the source or object file that `address` came from, or nothing."""
        index = bisect_right(self._mark_starts, address)
        return self._marks[self._mark_starts[index - 1]][1] if index else ""

    def pointers(self, literals: Collection[int]) -> dict[int, list[int]]:
        """Return the places in the data, but for `literals`, by the address that they may hold."""
        found: dict[int, list[int]] = defaultdict(list)
        lowest = min(self._section_starts, default=0)
        highest = max((section.end for section in self.sections), default=0)
        for start, data in self._data_spans():
            for phase in range(4):
                first, words = start + phase, data[phase : phase + (len(data) - phase & ~3)]
                # A packed structure has pointers anywhere, but small numbers would look like them.
                least = max(lowest, 1 if first % 4 == 0 else 1 << 24)
                for index, (word,) in enumerate(struct.iter_unpack("<I", words)):
                    is_address = least <= word <= highest or (
                        first % 4 == 0 and word in _CONTROLLER
                    )
                    if is_address and first + 4 * index not in literals:
                        found[word].append(first + 4 * index)
        return found

    def _data_spans(self) -> Iterator[tuple[int, memoryview]]:
        """Yield all the bytes that may be data, each stretch with its address."""
        for section in self.sections:
            if section.kind in (elf.NO_BITS, elf.EXCEPTION_INDEX) or "ARM.extab" in section.name:
                continue
            start = place = section.address
            while place < section.end:
                is_code, end = self.span_at(place)
                if is_code:
                    # The assembler does not always mark data that follows another file's code.
                    inner = self.variables_after(place - 1, end)
                    yield start, self.bytes_from(start)[: place - start]
                    start = inner[0].address if inner else end
                place = end
            yield start, self.bytes_from(start)[: section.end - start]


def _memory_map(file: Elf) -> list[Section]:
    """Return the sections in order. One that only reserves room gives way to any that it meets."""
    sections: list[Section] = []
    for each in sorted(filter(_takes_memory, file.sections), key=lambda each: each.address):
        if sections and each.address < (last := sections[-1]).end and last.kind == elf.NO_BITS:
            sections[-1] = last._replace(size=each.address - last.address)
        if not sections or sections[-1].end <= each.address:
            sections.append(each)
        elif each.kind != elf.NO_BITS:
            raise InputError(
                f"{file.path}: the sections {sections[-1].name} and {each.name} share addresses; "
                "the file is damaged, or has overlays, which cannot be followed"
            )
    return sections


def _takes_memory(section: Section) -> bool:
    is_template = section.flags & elf.THREAD_LOCAL and section.kind == elf.NO_BITS
    return bool(section.flags & elf.ALLOCATED and section.size and not is_template)


def _rank(symbol: Symbol) -> tuple[bool, int, bool, int, str]:
    name = symbol.name
    underscores = len(name) - len(name.lstrip("_"))
    return symbol.kind != elf.FUNCTION, underscores, symbol.binding == elf.WEAK, len(name), name
