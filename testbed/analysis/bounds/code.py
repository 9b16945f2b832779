"""A program's instructions, and the tables that say where its jumps and exceptions go."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import count

from testbed.analysis.bounds import elf
from testbed.analysis.bounds.image import Function, Image
from testbed.analysis.bounds.values import (
    ABSOLUTE,
    ANY_INDEX,
    LOADED,
    MASK,
    SCALED,
    WALKS,
    Atom,
    signed,
)
from testbed.analysis.decode import arm, arm_operations, thumb, thumb_operations
from testbed.analysis.decode import operations as op
from testbed.analysis.decode.operations import Operation

_PADDING = frozenset([0, 0xBF00, 0x46C0, 0xD4D4, 0xFFFF, 0xE1A0, 0xF3AF, 0x8000])
"""Halves of what assemblers and linkers put between functions."""
_OMITTED, _ULEB, _FOUR_BYTES = 0xFF, 1, 3


class Code:
    """Decodes on demand, so that data between the instructions is never taken for one."""

    def __init__(self, image: Image) -> None:
        self._image = image
        self._opcodes = thumb.opcodes if image.code_bit else arm.opcodes
        self._operation = thumb_operations.operation if image.code_bit else arm_operations.operation
        self.frame_pointer = thumb.FP if image.code_bit else arm.FP
        self.pc_ahead = 4 if image.code_bit else 8

    def run_from(self, address: int) -> Iterator[tuple[int, Operation]]:
        """Yield the instructions up to a jump, a call, data, or the edge of a function."""
        image, decode = self._image, self._operation
        is_code, end = image.span_at(address)
        if is_code is False:
            return
        if function := image.function_at(address):
            end = min(end, function.end)
        functions = image.functions
        for place, opcode in self._opcodes(image.bytes_from(address)[: end - address], address):
            if place in functions and place != address:
                return
            operation = decode(opcode)
            yield place, operation
            leaves = operation[0] >= op.BRANCH or operation[3] & op.WRITES_PC
            if leaves and not operation[3] & op.CONDITIONAL:
                return

    def past_padding(self, address: int) -> int:
        """Return the first place from `address` on that is a function, or is not padding."""
        image = self._image
        while address not in image.functions and image.read(address, 2) in _PADDING:
            address += 2
        return address

    def offsets_at(self, table: int, width: int, most: int | None) -> list[int]:
        """Return the entries of a table of offsets in halfwords that lies in the code at `table`.

        Where the assembler has not marked its end, the first code that it names does.
        """
        is_code, end = self._image.span_at(table)
        entries: list[int] = []
        for place in count(table, abs(width)):
            entry = self._image.read(place, width)
            if entry is None or place >= end or len(entries) == most:
                break
            entries.append(signed(entry))
            if is_code is not False and table + 2 * entries[-1] > place:
                end = min(end, table + 2 * entries[-1])
        return entries

    def cases(
        self, target: Atom, is_local: Callable[[int], bool], *, is_compiled: bool
    ) -> list[int] | None:
        """Return where a jump goes that takes `target` from a constant table of its own labels."""
        image, shift = self._image, 0
        if type(target) is not tuple or type(root := target[0]) is not tuple or target[2]:
            return None
        while root[0] == SCALED:
            root, shift = root[1], shift + root[2]
        if root[0] != LOADED or type(root[1]) is not tuple or root[1][0] != ABSOLUTE:
            return None
        (_, start, step, most), width = root[1:]
        if not image.is_constant(start):
            return None
        step, is_counted = max(step, abs(width)), most not in (WALKS, ANY_INDEX)
        variable = image.variable_at(start)
        if variable:
            end = variable.end
            start -= (start - variable.address) // step * step
        else:
            end = image.span_at(start)[1]
            end = min(end, start + step * most) if is_counted else end
        found = []
        for place in range(start, end, step):
            entry = image.read(place, width) or 0
            case = (entry << shift) + target[1] & MASK
            if is_local(case) or image.is_function(case):
                found.append(case)
            elif variable and case:
                return None
            elif case and not is_counted and not variable and width == 4:
                if not is_compiled and image.function_at(case):
                    return None
                break  # Other constants follow, such as another function's table.
        return found if any(not image.is_function(case) for case in found) else None

    def steps_ahead(self, address: int, target: Atom) -> list[int] | None:
        """Return where a jump may go that uses an index to skip some of what follows it."""
        owner = self._image.function_at(address)
        if not owner or type(target) is not tuple or target[0] != ABSOLUTE or target[2] % 2:
            return None
        _, start, step, most = target
        is_counted = most not in (WALKS, ANY_INDEX)
        if not is_counted and not owner.is_sized:
            return None
        end = start + step * most if is_counted else owner.end
        if not address < start <= address + 8 or not start < end <= owner.end:
            return None
        return [place for place in range(start, end, step) if not self._image.is_data(place)]

    def labels_of(self, function: Function) -> list[int]:
        """Return the pointers in the data to instructions inside a function."""
        words = self._data_words
        inside = words[bisect_right(words, function.address + 1) : bisect_left(words, function.end)]
        starts = set(self._starts(function)) if inside else set()
        return [word for word in inside if word & ~1 in starts]

    def _starts(self, function: Function) -> Iterator[int]:
        """Yield the address of each instruction of a function."""
        place = function.address
        while place < function.end:
            run = list(self.run_from(place))
            yield from (at for at, _ in run)
            place = (
                run[-1][0] + run[-1][1].size
                if run
                else max(self._image.span_at(place)[1], place + 2)
            )

    @cached_property
    def _data_words(self) -> list[int]:
        image = self._image
        relocated = set(map(image.read, image.elf.relocated_places()))
        return sorted(filter(None, relocated or image.pointers(())))

    @cached_property
    def _exception_tables(self) -> dict[int, int]:
        """By function, where its entry in .ARM.extab is."""
        image, tables = self._image, {}
        for section in image.sections:
            if section.kind == elf.EXCEPTION_INDEX:
                for place in range(section.address, section.end - 7, 8):
                    entry = image.read(place + 4) or 0
                    if entry != 1 and not entry >> 31:
                        tables[self._relative(place)] = self._relative(place + 4)
        return tables

    def _relative(self, place: int) -> int:
        return place + (signed((self._image.read(place) or 0) << 1) >> 1) & MASK & ~1

    def landing_pads(self, function: int) -> list[tuple[range, int]] | None:
        """Return the code that an exception runs in a function, for each stretch of its calls.

        None means that its table cannot be read.
        """
        table = self._exception_tables.get(function)
        if table is None or (self._image.read(table) or 0) >> 31:
            return []
        data = self._image.bytes_from(table + 4)
        with suppress(IndexError):
            return _call_sites(data[4 + 4 * data[3] :], function)
        return None


def _call_sites(data: memoryview, function: int) -> list[tuple[range, int]] | None:
    if data[0] != _OMITTED:
        return None
    place = 2 if data[1] == _OMITTED else elf.read_uleb(data, 2)[1]
    encoding = data[place]
    if encoding not in (_ULEB, _FOUR_BYTES):
        return None
    length, place = elf.read_uleb(data, place + 1)
    end, sites = place + length, []
    while place < end:
        numbers = []
        for _ in range(3):
            if encoding == _ULEB:
                number, place = elf.read_uleb(data, place)
            else:
                number, place = int.from_bytes(data[place : place + 4], "little"), place + 4
            numbers.append(number)
        place = elf.read_uleb(data, place)[1]
        start, size, pad = numbers
        if pad:
            sites.append((range(function + start, function + start + size), function + pad & ~1))
    return sites
