"""The numbers that Python shares with the C in mtss/. A test holds each to its C definition."""

import struct

RED_ZONE = 16
"""What the slow path pushes when a check fails."""
HEADER_BYTES = 16
"""Of each segment."""
CORTEX_M_EXCEPTION_FRAME = 32

MAX_SLOTS = 64
MIN_PAGE = 32
MAX_PAGE = 4096
MAX_STACK = 16 << 20
MAX_WAIT_MS = 3_600_000

OUT_OF_STACK_SIGNAL = 16

PROGRAM_SYMBOL = "__mtss_program"
"""The `struct mtss_program` of a program with checks."""
PROGRAM_BYTES = 28
GUARD_OFFSET = 4
ENTER_OFFSET, ENTER_COMMIT_OFFSET = 20, 25
ENTER_AND_COMMIT = struct.Struct(f"<{ENTER_OFFSET}xI{ENTER_COMMIT_OFFSET - ENTER_OFFSET - 4}xB")
"""The slow path's address, and the distance from there to the instruction that moves sp."""

RANGE_BYTES = 8
"""Of a `struct mtss_range`."""
RANGE_LENGTH_BITS = 7
CLAIM_UNIT, CLAIM_ALL = 16, 0xFFFF
