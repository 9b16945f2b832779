"""A DWARF line table. pyelftools reads its header, but takes seconds over a megabyte of code."""

import re
from bisect import bisect_right
from typing import Any

from testbed.analysis.bounds.elf import read_uleb

_EXTENDED, _COPY, _ADVANCE_PC, _ADVANCE_LINE, _SET_FILE, _ADD_PC, _FIXED_ADVANCE = (
    0,
    1,
    2,
    3,
    4,
    8,
    9,
)
_END_SEQUENCE, _SET_ADDRESS = 1, 2


class Lines:
    """The rows of one source file's table, without those of code that the link dropped."""

    def __init__(self, program: Any) -> None:
        self._header = program.header
        program.stream.seek(program.program_start_offset)
        data = program.stream.read(program.program_end_offset - program.program_start_offset)
        self._rows: list[tuple[int, int, int]] = []
        """An address, a file and a line. The line is -1 where a stretch of code ends."""
        self._run(data)
        self._rows.sort(key=lambda row: (row[0], row[2] >= 0))

    def _run(self, data: bytes) -> None:
        header = self._header
        unit, first_special = header["minimum_instruction_length"], header["opcode_base"]
        line_base, line_range = header["line_base"], header["line_range"]
        place, address, file, line = 0, 0, 1, 1
        rows: list[tuple[int, int, int]] = []
        while place < len(data):
            code, place = data[place], place + 1
            if code >= first_special:
                steps, lines = divmod(code - first_special, line_range)
                address, line = address + unit * steps, line + line_base + lines
                rows.append((address, file, line))
            elif code == _EXTENDED:
                length, place = read_uleb(data, place)
                if data[place] == _SET_ADDRESS:
                    address = int.from_bytes(data[place + 1 : place + length], "little")
                elif data[place] == _END_SEQUENCE:
                    if rows and rows[0][0] > 1:
                        self._rows += (*(row for row in rows if row[0] < address), (address, 0, -1))
                    rows, address, file, line = [], 0, 1, 1
                place += length
            elif code == _COPY:
                rows.append((address, file, line))
            elif code == _ADD_PC:
                address += unit * ((255 - first_special) // line_range)
            elif code == _FIXED_ADVANCE:
                address, place = address + data[place] + (data[place + 1] << 8), place + 2
            else:
                start, number = place, 0
                for _ in range(header["standard_opcode_lengths"][code - 1]):
                    number, place = read_uleb(data, place)
                if code == _ADVANCE_PC:
                    address += unit * number
                elif code == _ADVANCE_LINE:
                    line += number - ((data[place - 1] >> 6 & 1) << 7 * (place - start))
                elif code == _SET_FILE:
                    file = number

    def at(self, address: int) -> tuple[str | None, int | None]:
        """Return the name of the file, without its folder, and the line."""
        index = bisect_right(self._rows, address, key=lambda row: row[0]) - 1
        while index > 0 and self._rows[index][2] == 0:  # clang's mark for code of no one line.
            index -= 1
        if index < 0 or self._rows[index][2] <= 0:
            return None, None
        _, file, line = self._rows[index]
        path = self._header["file_entry"][file - (self._header["version"] < 5)].name
        return re.split(r"[/\\]", path.decode(errors="replace"))[-1], line
