"""Finds a Cortex-M's vector table, and the room that the linker script gives the main stack."""

import re
from typing import NamedTuple

from testbed.analysis.bounds.image import Image

_MOST_VECTORS = 496
_ALIGNMENT = 128
_RESERVED = (7, 8, 9, 10, 13)
"""Some makers keep a checksum or a signature in these."""
_NAME = re.compile(r"vector|vect_?tab|isr_?tab", re.IGNORECASE)
_LIMITS = ("__StackLimit", "__stack_limit", "_sstack", "__stack_start__", "__stack_bottom")
_SIZES = ("_Min_Stack_Size", "__stack_size", "__STACK_SIZE", "STACK_SIZE", "__stack_size__")


class Vectors(NamedTuple):
    """A vector table."""

    address: int
    end: int
    first_sp: int
    handlers: dict[int, int]
    """By exception number, without the Thumb bit. Number 1 is the reset."""


def find_vectors(image: Image) -> Vectors | None:
    """Return the table that starts with a stack pointer and the address of a function."""
    named = [each.address for each in image.variables if _NAME.search(each.name)]
    named += (each.address for each in image.sections if _NAME.search(each.name))
    others = [each.address for each in image.sections] + [each.address for each in image.variables]
    others += (value for name, value in image.symbols.items() if _NAME.search(name))
    others += image.data_starts()
    first = {image.sections[0].address} if image.sections else set()
    found = []
    for address in {*named, *others}:
        top, reset = image.read(address), image.read(address + 4)
        if address % _ALIGNMENT or not top or top % 4 or not reset or not reset & 1:
            continue
        is_entry = reset == image.elf.entry | 1
        if is_entry or (image.function_at(reset) and address in {*named, *first}):
            found.append((not is_entry, address not in named, address))
    return read_vectors(image, min(found)[2]) if found else None


def read_vectors(image: Image, address: int) -> Vectors:
    """Read a table. Without a size, it ends at the first word that cannot point to a handler."""
    variable, section = image.variable_at(address), image.section_at(address)
    limit = min(image.span_at(address)[1], address + 4 * _MOST_VECTORS)
    certain = variable.end if variable else address
    if section and _NAME.search(section.name) and image.is_data(address):
        certain = max(certain, limit)
    # A table may be made of several arrays: one for the processor, and one for the device.
    handlers, place = {}, address + 4
    while place < max(certain, min(address + 4 * _MOST_VECTORS, section.end if section else 0)):
        word, number = image.read(place) or 0, (place - address) // 4
        is_code = word & 1 and image.function_at(word) and not image.is_data(word & ~1)
        if place >= certain:
            other = image.variable_at(place)
            is_foreign = other and other.address == place and number != 16
            if is_foreign or not image.is_data(place) or (word and not is_code and number > 15):
                break
        if is_code or (word & 1 and word != 0xFFFFFFFF and number < 16 and number not in _RESERVED):
            handlers[number] = word & ~1
        place += 4
    return Vectors(address, place, image.read(address) or 0, handlers)


def main_stack_bytes(image: Image, top: int) -> int | None:
    """Return the size of the stack that starts at `top`, if the program tells it."""
    variable, section = image.variable_at(top - 1), image.section_at(top - 1)
    for name in _LIMITS:
        if 0 < top - image.symbols.get(name, top) < 1 << 24:
            return top - image.symbols[name]
    if variable and "stack" in variable.name.lower():
        return top - variable.address
    if section and section.name.lower().strip("._") in ("stack", "stack_dummy", "main_stack"):
        return top - section.address
    sizes = {symbol.name: symbol.value for symbol in image.elf.symbols if symbol.name in _SIZES}
    return next((sizes[name] for name in _SIZES if 0 < sizes.get(name, 0) < 1 << 24), None)
