"""Brings all code into the text segment, whatever section its source put it in.

The analysis reads only executable sections there, and the kernel finds a task's limit by the
offset of its pc in that segment. But the assembler keeps `.data` unexecutable even when it holds
a function. So such sections get the flag in a copy of their object, and the linker script gathers
them in `.ramcode`. The text segment is RAM too, so any variables in them stay writable.
"""

import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from elftools.elf.constants import SH_FLAGS

from testbed.analysis.elf import SYMBOL, string_at
from testbed.build import archives
from testbed.build.link.ld import LinkInput
from testbed.model.errors import InputError

_ELF32_LITTLE = b"\x7fELF\x01\x01"
_TABLES = struct.Struct("<28xII12xHH")
"""From the file's header: where segments and sections start, their count, and that of the names."""
_SECTION = struct.Struct("<7I12x")
_SEGMENT = struct.Struct("<8xI8xI")
_FLAGS_OFFSET = 8
_PROGBITS, _SYMTAB = 1, 2
_NO_TYPE, _FUNCTION = 0, 2
_MARKS = {"$a": True, "$t": True, "$d": False}
"""The assembler's marks, and whether instructions follow each."""
_CODE = SH_FLAGS.SHF_ALLOC | SH_FLAGS.SHF_EXECINSTR


class _Section(NamedTuple):
    name: int
    kind: int
    flags: int
    address: int
    offset: int
    size: int
    link: int


class _Elf:
    """An object or a program. pyelftools would add much to the time of each link."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self._segments_at, self._sections_at, count, self._names = _TABLES.unpack_from(content)
        table = content[self._sections_at : self._sections_at + count * _SECTION.size]
        self.sections = [_Section(*fields) for fields in _SECTION.iter_unpack(table)]

    def _data(self, section: _Section) -> bytes:
        return self._content[section.offset : section.offset + section.size]

    def name(self, index: int) -> str:
        return string_at(self._data(self.sections[self._names]), self.sections[index].name)

    def flags_offset(self, index: int) -> int:
        return int(self._sections_at + index * _SECTION.size + _FLAGS_OFFSET)

    @property
    def text_end(self) -> int:
        return int(sum(_SEGMENT.unpack_from(self._content, self._segments_at)))

    def code_in(self, indexes: set[int]) -> Iterator[tuple[int, str]]:
        """Yield the section and the name of each function, and each label of code, among those.

        Instructions with neither are data: GCC copies its trampolines from a template in .rodata.
        """
        for table in (section for section in self.sections if section.kind == _SYMTAB):
            strings = self._data(self.sections[table.link])
            untyped = []
            for name_at, value, _, info, _, index in SYMBOL.iter_unpack(self._data(table)):
                if index in indexes and info & 0xF == _FUNCTION:
                    yield index, string_at(strings, name_at)
                elif index in indexes and info & 0xF == _NO_TYPE:
                    name = string_at(strings, name_at)
                    untyped.append((index, value, name[:2] not in _MARKS, name))
            code_section = None
            for index, _, is_label, name in sorted(untyped):
                if not is_label:
                    code_section = index if _MARKS[name[:2]] else None
                elif index == code_section and not name.startswith(".L"):
                    yield index, name


def stray_code(program: Path) -> list[tuple[str, str]]:
    """Return the section and the name of all code that the analysis would not see."""
    elf = _Elf(program.read_bytes())
    elsewhere = {
        index
        for index, section in enumerate(elf.sections)
        if section.size and (section.flags & _CODE != _CODE or section.address >= elf.text_end)
    }
    return [(elf.name(index), name) for index, name in elf.code_in(elsewhere)]


def refuse_stray_code(program: Path) -> None:
    """Raise if any code lies where it can be neither checked nor measured."""
    if stray := stray_code(program):
        section, name = stray[0]
        raise InputError(
            f"{name} lies in the section {section}, where its "
            "stack use cannot be checked; give it a section of its own, such as .ramfunc"
        )


def with_code_marked(inputs: Sequence[LinkInput], folder: Path) -> list[LinkInput]:
    """Return `inputs` with every section that holds code executable. Copies go into `folder`."""
    return [
        _marked(item, folder / str(index)) if isinstance(item, Path) else item
        for index, item in enumerate(inputs)
    ]


def _marked(path: Path, folder: Path) -> Path:
    original = path.read_bytes()
    content = bytearray(original)
    for member in archives.members(path, original):
        if member.file != path or not member.content.startswith(_ELF32_LITTLE):
            continue
        elf = _Elf(member.content)
        unmarked = {
            index
            for index, section in enumerate(elf.sections)
            if section.kind == _PROGBITS and section.flags & _CODE != _CODE
        }
        for index, _ in elf.code_in(unmarked):
            place = member.offset + elf.flags_offset(index)
            struct.pack_into("<I", content, place, elf.sections[index].flags | _CODE)
    if content == original:
        return path
    folder.mkdir()
    (folder / path.name).write_bytes(content)
    return folder / path.name
