"""The priorities of a Cortex-M's interrupts, where the code shows them for certain.

Interrupts of one priority never interrupt each other. Each starts with priority 0, so its priority
is certain only if it is set to one constant, and set before the interrupt is enabled.
"""

from collections import defaultdict
from collections.abc import Iterator

from testbed.analysis.bounds.image import ENABLES, PRIORITIES, SYSTEM_REGISTERS
from testbed.analysis.bounds.program import Program
from testbed.analysis.bounds.values import Value, atoms

_CONTROLLER = range(SYSTEM_REGISTERS.start, PRIORITIES.stop)
_REGISTERS = range(ENABLES.start, PRIORITIES.stop)
_FIRST_INTERRUPT = 16


def known_priorities(program: Program) -> dict[int, int]:
    """Return the certain priorities, by exception number."""
    values: dict[int, set[Value]] = defaultdict(set)
    enabled: set[int] = set()
    for summary in program.summaries.values():
        addresses = summary.escapes | {address for address, _ in summary.hands_over}
        if any(address in _REGISTERS for address in addresses):
            return {}
        for (place, width), value in summary.stores.items():
            if type(place) is tuple and place[1] in _CONTROLLER:
                return {}
            if type(place) is int and place in PRIORITIES:
                for index, byte in enumerate(_bytes(value, width)):
                    values[place - PRIORITIES.start + index] |= byte
        for place, mask, prepared in summary.enables:
            first = 8 * (place - ENABLES.start)
            for number in range(first, first + 32):
                if type(mask) is not int or mask >> number - first & 1:
                    enabled.add(number)
                    if PRIORITIES.start + number not in prepared:
                        values[number].add(0)
    if any(address in _REGISTERS for address in program.data_words):
        return {}
    return {
        _FIRST_INTERRUPT + number: min(each)
        for number, each in values.items()
        if number in enabled and len(each) == 1 and None not in each
    }


def _bytes(value: Value, width: int) -> Iterator[set[int | None]]:
    for shift in range(0, 8 * width, 8):
        yield {atom >> shift & 0xFF if type(atom) is int else None for atom in atoms(value)}
