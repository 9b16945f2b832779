"""Single values of a manifest. Each parser raises ValueError with a message for the user."""

import re
import shlex
from collections.abc import Container
from fractions import Fraction
from itertools import chain, count
from typing import Any

from testbed.model.manifest import limits
from testbed.model.text import from_system, printable

_SIZE = re.compile(
    r"(?:(?P<hex>0x[0-9a-f]{1,16})|(?P<number>\d{1,16}(?:\.\d{1,6})?)\s*(?P<unit>[kmg]?)"
    r"(?:(?<=[kmg])i)?(?:b|bytes?)?)"
)
_UNITS = {"": 1, "k": 1 << 10, "m": 1 << 20, "g": 1 << 30}


def byte_size(value: object) -> int:
    """Parse 4096, "4K", "4 KiB" or "0x1000". As in linker scripts, K and KB mean 1,024."""
    if isinstance(value, int) and not isinstance(value, bool) and value >= 0:
        return value
    match = _SIZE.fullmatch(value.strip().lower()) if isinstance(value, str) else None
    if match and match["hex"]:
        return int(match["hex"], 16)
    if match and (match["unit"] or "." not in match["number"]):
        size = Fraction(match["number"]) * _UNITS[match["unit"]]
        if size.denominator == 1:
            return int(size)
    raise ValueError(f'{value!r} is not a whole number of bytes; write 4096, "4K" or "4 KiB"')


def stack_size(value: object) -> int:
    """Parse the size of a stack or of the pool."""
    size = byte_size(value)
    if size > limits.MAX_STACK:
        raise ValueError(f"{size:,} bytes is over the limit of {limits.MAX_STACK:,}")
    return size


def page_size(value: object) -> int:
    """Parse the size of a page."""
    size = byte_size(value)
    if size.bit_count() != 1 or not limits.MIN_PAGE <= size <= limits.MAX_PAGE:
        raise ValueError(
            f"{size} is not a power of two from {limits.MIN_PAGE} to {limits.MAX_PAGE}"
        )
    return size


def exit_codes(value: object) -> list[int]:
    """Parse the exit codes that count as success: a list, or a single one."""
    codes: list[Any] = list(value) if isinstance(value, list | tuple) else [value]
    if not codes:
        raise ValueError("list at least one code, as in [0, 1]")
    for code in codes:
        if type(code) is not int or not 0 <= code <= limits.MAX_EXIT_CODE:
            raise ValueError(
                f"{code!r} is not an exit code; write numbers from 0 to {limits.MAX_EXIT_CODE},"
                " as in [0, 1] (`return -1` gives 255)"
            )
    return sorted(set(codes))


def name(value: str) -> str:
    """Check the name of a task or a workload."""
    if not value.strip() or len(value) > limits.MAX_NAME:
        raise ValueError(f"a name has 1 to {limits.MAX_NAME} characters")
    if printable(value) != value or re.search("[\t\n]", value):
        raise ValueError(f"{value!r} has a control character")
    return value


def name_of_file(stem: str) -> str:
    """Make a valid name, with room for a number after it, from a file's."""
    return " ".join(printable(from_system(stem)).split())[: limits.MAX_NAME - 4] or "task"


def unique_name(stem: str, taken: Container[str]) -> str:
    """Make a valid name from a file's, with a number after it if it is taken."""
    first = name_of_file(stem)
    numbered = (f"{first}-{number}" for number in count(2))
    return next(each for each in chain([first], numbered) if each not in taken)


def word(value: str) -> str:
    """Check a string that ends up in a path or on a command line."""
    if "\0" in value:
        raise ValueError(f"{value!r} has a NUL character")
    return value


def one_or_many(value: object) -> object:
    """Take a lone string or table as a list of one."""
    return [value] if isinstance(value, str | dict) else value


def flags(value: object) -> object:
    """Take "-O2 -g" as a shell would split it."""
    return shlex.split(value) if isinstance(value, str) else value


def arguments(value: object) -> object:
    """Take whole numbers among a task's arguments as their digits."""
    if not isinstance(value, list):
        return value
    words = [str(item) if type(item) is int else item for item in value]
    if sum(len(str(item).encode()) + 1 for item in words) > limits.MAX_ARGUMENT_BYTES:
        raise ValueError(f"longer than the limit of {limits.MAX_ARGUMENT_BYTES:,} bytes")
    return words
