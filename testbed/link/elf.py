"""Layouts that the readers of a linked program share: ELF's tables, and `struct mtss_program`."""

import struct

# pyelftools finds the tables, but takes too long over thousands of entries.
SYMBOL = struct.Struct("<IIIBBH")
"""Name, value, size, info, other and section."""
RELOCATION = struct.Struct("<II")

UNDEFINED, ABSOLUTE = 0, 0xFFF1
"""The sections of symbols that the loader does not move."""
POINTER_RELOCATIONS = {2, 38}  # R_ARM_ABS32, R_ARM_TARGET1

PROGRAM_SYMBOL = "__mtss_program"
"""The `struct mtss_program` of a program with checks."""
PROGRAM_BYTES = 44
GUARD_OFFSET = 4


def string_at(table: bytes, start: int) -> str:
    """Return the string that starts at `start` and ends with a zero byte."""
    return table[start : table.index(0, start)].decode(errors="replace")
