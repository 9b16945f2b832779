"""What a program's debugging information says of an address. A program may have none."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property, wraps
from io import BytesIO
from os import fsdecode
from typing import Any, TypeVar, cast

from elftools.elf.elffile import ELFFile

from testbed.analysis.bounds.elf import Elf, read_uleb
from testbed.analysis.bounds.lines import Lines
from testbed.analysis.bounds.names import source_name

_LIBRARY_PATH = re.compile(r"newlib|picolibc|libgcc|libstdc\+\+|compiler-rt")
_LIBRARY_FILE = re.compile(r"libc[/\\]|libgcc|libsupc\+\+|libstdc\+\+|compiler-rt|picocrt")
_LINKS = ("DW_AT_abstract_origin", "DW_AT_specification")
_SCALARS = ("DW_TAG_pointer_type", "DW_TAG_base_type", "DW_TAG_enumeration_type")
_QUALIFIERS = (
    "DW_TAG_typedef",
    "DW_TAG_const_type",
    "DW_TAG_volatile_type",
    "DW_TAG_restrict_type",
)
# DWARF's operations that give a variable's place, and those that give a frame's base.
_FROM_FRAME_BASE, _FROM_SP, _FROM_FRAME_POINTER = 0x91, 0x7D, 0x77
_FROM_REGISTER = range(0x70, 0x80)
_AT_ENTRY, _FRAME_POINTERS, _SP = 0x9C, (0x57, 0x5B), 0x5D
Method = TypeVar("Method", bound=Callable[..., object])


def _or_else(default: object) -> Callable[[Method], Method]:
    """Take DWARF that cannot be read for none. pyelftools fails on it in many different ways."""

    def decorate(method: Method) -> Method:
        @wraps(method)
        def guarded(*arguments: object) -> object:
            try:
                return method(*arguments)
            except Exception:
                return default

        return cast(Method, guarded)

    return decorate


class Sources:
    """Ignores all that starts at address 0 or 1, which describes code that the link dropped."""

    def __init__(self, elf: Elf) -> None:
        self._elf = elf
        self._lines: dict[int, Lines] = {}
        self._functions: dict[int, list[tuple[int, int, Any]]] = {}

    @cached_property
    def _dwarf(self) -> Any:
        if not any(section.name.endswith("debug_info") for section in self._elf.sections):
            return None
        file = ELFFile(BytesIO(self._elf.content))
        return file.get_dwarf_info(relocate_dwarf_sections=False, follow_links=False)

    @cached_property
    @_or_else([])
    def _ranges(self) -> list[tuple[int, int, int]]:
        if self._dwarf is None:
            return []
        table = self._dwarf.get_aranges()
        entries = table.entries if table else ()
        found = [(e.begin_addr, e.begin_addr + e.length, e.info_offset) for e in entries]
        listed = {offset for _, _, offset in found}
        for unit in self._dwarf.iter_CUs():  # clang writes no table.
            if unit.cu_offset not in listed:
                found += ((*extent, unit.cu_offset) for extent in self._extents(unit.get_top_DIE()))
        return sorted(each for each in found if each[0] > 1)

    def _unit(self, address: int) -> Any:
        index = bisect_right(self._ranges, (address, 1 << 33)) - 1
        if index < 0 or address >= self._ranges[index][1]:
            return None
        return self._dwarf.get_CU_at(self._ranges[index][2])

    @_or_else(None)
    def is_library(self, address: int) -> bool | None:
        """Is the code at `address` the toolchain's, and not the user's? None if that is unknown."""
        unit = self._unit(address)
        return None if unit is None else _is_library(unit)

    @_or_else(None)
    def is_c(self, address: int) -> bool | None:
        """Is the code at `address` from a file in plain C? None if that is unknown."""
        unit = self._unit(address)
        name = unit and unit.get_top_DIE().attributes["DW_AT_name"].value
        return name.endswith(b".c") if name else None

    @_or_else((None, None))
    def line(self, address: int) -> tuple[str | None, int | None]:
        """Return the file and the line of the instruction at `address`."""
        unit = self._unit(address)
        if unit is None:
            return None, None
        if unit.cu_offset not in self._lines:
            self._lines[unit.cu_offset] = Lines(self._dwarf.line_program_for_CU(unit))
        return self._lines[unit.cu_offset].at(address)

    def _function(self, address: int) -> Any:
        unit = self._unit(address)
        if unit is None:
            return None
        if unit.cu_offset not in self._functions:
            self._functions[unit.cu_offset] = sorted(
                (
                    (*extent, entry)
                    for entry in _subprograms(unit.get_top_DIE())
                    for extent in self._extents(entry)
                    if extent[0] > 1
                ),
                key=lambda each: each[0],
            )
        functions = self._functions[unit.cu_offset]
        index = bisect_right(functions, address, key=lambda each: each[0]) - 1
        return functions[index][2] if index >= 0 and address < functions[index][1] else None

    @_or_else([])
    def inlined_at(self, address: int) -> list[str]:
        """Return the functions that were inlined at `address`, outermost first."""
        function = self._function(address)
        return list(self._inlined(function, address)) if function else []

    @_or_else([])
    def inlined_in(self, address: int) -> list[str]:
        """Return all the functions that were inlined anywhere in the one at `address`."""
        function = self._function(address)
        return list(self._inlined(function, None)) if function else []

    def _inlined(self, parent: Any, address: int | None) -> Iterator[str]:
        for entry in parent.iter_children():
            is_inlined = entry.tag == "DW_TAG_inlined_subroutine"
            if not is_inlined and entry.tag != "DW_TAG_lexical_block":
                continue
            extents = list(self._extents(entry))
            if address is None or not extents or any(a <= address < b for a, b in extents):
                if is_inlined and (extents or address is None):
                    yield _name(entry)
                yield from self._inlined(entry, address)

    def _extents(self, entry: Any) -> Iterator[tuple[int, int]]:
        attributes = entry.attributes
        if "DW_AT_high_pc" in attributes:
            low, high = attributes["DW_AT_low_pc"].value, attributes["DW_AT_high_pc"]
            yield low, high.value if "addr" in high.form else low + high.value
        elif "DW_AT_ranges" in attributes:
            low = entry.cu.get_top_DIE().attributes.get("DW_AT_low_pc")
            offset, base = attributes["DW_AT_ranges"].value, low.value if low else 0
            for item in self._dwarf.range_lists().get_range_list_at_offset(offset, entry.cu):
                if hasattr(item, "base_address"):
                    base = item.base_address
                else:
                    origin = 0 if item.is_absolute else base
                    yield origin + item.begin_offset, origin + item.end_offset

    @_or_else([])
    def hosts(self, name: str) -> list[int]:
        """Return the functions into which one that has no symbol may have been folded.

        If it was not inlined, those are the ones of its file with as many parameters.
        """
        found: list[int] = []
        for unit in self._dwarf.iter_CUs():
            entries = [] if _is_library(unit) else list(_subprograms(unit.get_top_DIE()))
            for entry in entries:
                is_plain = not entry.attributes.keys() & {"DW_AT_declaration", "DW_AT_inline"}
                if is_plain and _name(entry) == name and not any(self._extents(entry)):
                    alike = (each for each in entries if _signature(each) == _signature(entry))
                    found += (start for each in alike for start, _ in self._extents(each))
        return found

    @_or_else(None)
    def layout(
        self, address: int, frame_pointer: int | None, sp: int
    ) -> tuple[frozenset[int], frozenset[int]] | None:
        """Return where a frame has a word-sized variable to itself, and where its others start.

        The arguments are the offsets of those registers from sp at the entry, as are the results.
        """
        function = self._function(address)
        (code,) = function.attributes["DW_AT_frame_base"].value
        base = {_AT_ENTRY: 0, _SP: sp, **dict.fromkeys(_FRAME_POINTERS, frame_pointer)}[code]
        bases = {_FROM_FRAME_BASE: base, _FROM_SP: sp, _FROM_FRAME_POINTER: frame_pointer}
        places: list[tuple[int, bool]] = []
        is_optimised = frame_pointer is None
        variables = list(_variables(function))
        for variable in variables:
            location = variable.attributes.get("DW_AT_location")
            if location is None or not isinstance(location.value, list):
                is_optimised = True
            elif location.value and location.value[0] in bases:
                number, end = read_uleb(bytes(location.value), 1)
                number -= (location.value[end - 1] >> 6 & 1) << 7 * (end - 1)
                if (start := bases[location.value[0]]) is None:
                    return None
                places.append((start + number, end == len(location.value) and _is_word(variable)))
            elif location.value and location.value[0] in _FROM_REGISTER:
                return None
        counts = Counter(offset for offset, _ in places)
        # Optimised code may let an array of another block share a variable's place.
        words = {at for at, is_word in places if is_word and counts[at] == 1 and not is_optimised}
        # With -g1 there are no variables at all.
        return (frozenset(words), frozenset(counts.keys() - words)) if variables else None

    @cached_property
    @_or_else(frozenset())
    def users_functions(self) -> frozenset[str]:
        """The names of the user's functions, even those that were inlined or dropped."""
        return frozenset(
            _name(entry)
            for unit in (self._dwarf.iter_CUs() if self._dwarf else ())
            if not _is_library(unit)
            for entry in _subprograms(unit.get_top_DIE())
            if "DW_AT_declaration" not in entry.attributes
        )


def _subprograms(parent: Any) -> Iterator[Any]:
    for entry in parent.iter_children():
        if entry.tag == "DW_TAG_subprogram":
            yield entry
        elif entry.tag == "DW_TAG_namespace":
            yield from _subprograms(entry)


def _variables(parent: Any) -> Iterator[Any]:
    for entry in parent.iter_children():
        if entry.tag in ("DW_TAG_variable", "DW_TAG_formal_parameter"):
            yield entry
        elif entry.tag in ("DW_TAG_lexical_block", "DW_TAG_inlined_subroutine"):
            yield from _variables(entry)


def _is_word(entry: Any) -> bool:
    while "DW_AT_type" in entry.attributes:
        entry = entry.get_DIE_from_attribute("DW_AT_type")
        if entry.tag not in _QUALIFIERS:
            size = entry.attributes.get("DW_AT_byte_size")
            return entry.tag in _SCALARS and (size is None or size.value == 4)
    return False


def _is_library(unit: Any) -> bool:
    attributes = unit.get_top_DIE().attributes
    folder, name = (
        fsdecode(attributes[key].value) if key in attributes else ""
        for key in ("DW_AT_comp_dir", "DW_AT_name")
    )
    # The testbed's own libc and runtime are built as if in this folder.
    if any(f"{path}/".startswith("/mtss/") for path in (folder, name)):
        return True
    path = f"{folder}/{name}"
    return bool(_LIBRARY_PATH.search(path) and _LIBRARY_FILE.search(path))


def _origins(entry: Any) -> Iterator[Any]:
    for _ in range(len(_LINKS) + 2):
        yield entry
        link = next((key for key in _LINKS if key in entry.attributes), None)
        if link is None:
            return
        entry = entry.get_DIE_from_attribute(link)


def _signature(entry: Any) -> int:
    """Return the number of a function's parameters. Their types may differ in folded functions."""
    *_, origin = _origins(entry)
    return sum(child.tag == "DW_TAG_formal_parameter" for child in origin.iter_children())


def _name(entry: Any) -> str:
    origins = list(_origins(entry))
    for key in ("DW_AT_linkage_name", "DW_AT_name"):
        for origin in origins:
            if key in origin.attributes:
                return source_name(origin.attributes[key].value.decode(errors="replace"))
    return ""
