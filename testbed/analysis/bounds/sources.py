"""What a program's debugging information says of an address."""

from collections.abc import Iterator
from functools import cached_property
from io import BytesIO
from itertools import pairwise
from os import fsdecode
from pathlib import Path, PurePosixPath
from typing import Any

from elftools.elf.elffile import ELFFile

_LIBRARY_FOLDER = "/mtss"
"""The libc and the runtime are built as if in this folder."""
_ORIGIN, _SPECIFICATION = "DW_AT_abstract_origin", "DW_AT_specification"


class Sources:
    """Ignores all that starts at address 0, which describes functions that the link dropped."""

    def __init__(self, elf: Path) -> None:
        """Read the ELF file `elf`."""
        file = ELFFile(BytesIO(elf.read_bytes()))
        self._dwarf: Any = file.get_dwarf_info(relocate_dwarf_sections=False)
        table = self._dwarf.get_aranges()
        self._ranges = [entry for entry in (table.entries if table else ()) if entry.begin_addr]

    def _unit(self, address: int) -> Any:
        for entry in self._ranges:
            if entry.begin_addr <= address < entry.begin_addr + entry.length:
                return self._dwarf.get_CU_at(entry.info_offset)
        return None

    def is_library(self, address: int) -> bool:
        """Is the code at `address` the toolchain's, and not the user's?"""
        unit = self._unit(address)
        return unit is not None and _is_library(unit)

    def line(self, address: int) -> tuple[str | None, int | None]:
        """Return the file and the line of the instruction at `address`."""
        unit = self._unit(address)
        program = self._dwarf.line_program_for_CU(unit) if unit else None
        if program is None:
            return None, None
        rows = [entry.state for entry in program.get_entries() if entry.state]
        start = None
        for row, following in pairwise(rows):
            start = row.address if start is None else start
            if row.end_sequence:
                start = None
            elif start and row.address <= address < following.address:
                return _file_name(program.header, row.file), row.line
        return None, None

    def inlined_at(self, address: int) -> list[str]:
        """Return the functions that were inlined at `address`, outermost first."""
        unit = self._unit(address)
        return list(self._inlined(unit.get_top_DIE(), address)) if unit else []

    def _inlined(self, parent: Any, address: int) -> Iterator[str]:
        for entry in parent.iter_children():
            if any(low and low <= address < high for low, high in self._extents(entry)):
                if entry.tag == "DW_TAG_inlined_subroutine":
                    yield _name(entry)
                yield from self._inlined(entry, address)

    def _extents(self, entry: Any) -> Iterator[tuple[int, int]]:
        attributes = entry.attributes
        if "DW_AT_high_pc" in attributes:
            low, high = attributes["DW_AT_low_pc"].value, attributes["DW_AT_high_pc"]
            yield low, high.value if high.form == "DW_FORM_addr" else low + high.value
        elif "DW_AT_ranges" in attributes:
            offset, base = attributes["DW_AT_ranges"].value, 0
            for item in self._dwarf.range_lists().get_range_list_at_offset(offset, entry.cu):
                if hasattr(item, "base_address"):
                    base = item.base_address
                else:
                    origin = 0 if item.is_absolute else base
                    yield origin + item.begin_offset, origin + item.end_offset

    @cached_property
    def users_functions(self) -> set[str]:
        """The names of the user's functions, even those that were inlined or dropped."""
        return {
            _name(entry)
            for unit in self._dwarf.iter_CUs()
            if not _is_library(unit)
            for entry in unit.get_top_DIE().iter_children()
            if entry.tag == "DW_TAG_subprogram" and "DW_AT_declaration" not in entry.attributes
        }


def _is_library(unit: Any) -> bool:
    attributes = unit.get_top_DIE().attributes
    paths = (attributes.get(key) for key in ("DW_AT_comp_dir", "DW_AT_name"))
    return any(PurePosixPath(fsdecode(p.value)).is_relative_to(_LIBRARY_FOLDER) for p in paths if p)


def _name(entry: Any) -> str:
    while link := next((key for key in (_ORIGIN, _SPECIFICATION) if key in entry.attributes), ""):
        entry = entry.get_DIE_from_attribute(link)
    name = entry.attributes.get("DW_AT_name")
    return name.value.decode(errors="replace") if name else ""


def _file_name(header: Any, number: int) -> str:
    first = 0 if header["version"] >= 5 else 1
    name: bytes = header["file_entry"][number - first].name
    return PurePosixPath(name.decode(errors="replace")).name
