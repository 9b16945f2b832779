"""The table that tells the kernel where a task's limit is, and what a large check promised.

Its entries are the kernel's `struct mtss_range`.
"""

from collections.abc import Iterable, Sequence

from testbed.analysis import paths
from testbed.analysis.binary import Binary
from testbed.analysis.frames import Frame
from testbed.model.abi import CLAIM_ALL, CLAIM_UNIT, RANGE_BYTES, RANGE_LENGTH_BITS
from testbed.model.errors import InputError

Exceptions = dict[int, tuple[int, int]]
"""By instruction, its claim and its limit slot, where either is not 0."""

ENTRY_BYTES = RANGE_BYTES
_UNUSED = 0xFFFFFFFF
_LONGEST = 2 * ((1 << RANGE_LENGTH_BITS) - 1)
"""The most bytes of a stretch whose entry holds its length. A longer one needs an end."""
_LONGEST_CHECK = 32


def claim_for(need: int) -> int:
    """Encode a promise of `need` bytes."""
    return min(-(-need // CLAIM_UNIT), CLAIM_ALL)


def function_exceptions(frame: Frame, need: int, guard: int) -> Exceptions:
    """Return where a function that needs `need` bytes departs from the blanket rules."""
    claiming: set[int] = set()
    if need > guard:
        claiming = paths.leading_to(frame, (address for address, _, _ in frame.uses))
    found = {}
    for address, state in frame.states.items():
        claim = claim_for(need) if address in claiming and need - state.depth > guard else 0
        slot = 0 if state.limit_at is None else (state.depth - state.limit_at) // 4 + 1
        if claim or slot:
            found[address] = (claim, slot)
    return found


def runtime_exceptions(binary: Binary) -> Exceptions:
    """Return the runtime's instructions that act on a comparison of any size."""
    symbols = binary.symbols
    spans = [(symbols["__mtss_claim_all"], binary.functions[symbols["__morestack"]].end)]
    if "__mtss_alloca" in symbols:
        spans.append((symbols["__mtss_alloca"], binary.functions[symbols["__mtss_alloca"]].end))
    step = binary.isa.ALIGNMENT
    return {address: (CLAIM_ALL, 0) for span in spans for address in range(*span, step)}


def merge(parts: Iterable[Exceptions]) -> Exceptions:
    """Combine functions' exceptions. Assembly functions may share instructions."""
    merged: Exceptions = {}
    for part in parts:
        for address, value in part.items():
            merged[address] = max(value, merged.get(address, value))
    return merged


def _stretches(binary: Binary, exceptions: Exceptions) -> list[tuple[int, int, int]]:
    """Return the start, the end and the table's value of each stretch of like instructions."""
    found: list[tuple[int, int, int]] = []
    code, step = binary.code, binary.isa.ALIGNMENT
    for address, (claim, slot) in sorted(exceptions.items()):
        start, value = address, claim | slot << 16
        if found and found[-1][2] == value:
            # Constants between instructions are never executed, so a stretch may cover them.
            between = range(found[-1][1], address, step)
            start = address if any(at in code for at in between) else found.pop()[0]
        found.append((start, address + (code[address].size if address in code else step), value))
    return found


def entries(binary: Binary, exceptions: Exceptions) -> list[tuple[int, int]]:
    """Return the table's entries, each as its two words."""
    table: list[tuple[int, int]] = []
    stretches = _stretches(binary, exceptions)
    for index, (start, end, value) in enumerate(stretches):
        if end >= 1 << 32 - RANGE_LENGTH_BITS:
            raise InputError("the program has 32 MiB of code or more; no board can load it")
        if end - start <= _LONGEST:
            table.append((start << RANGE_LENGTH_BITS | (end - start) // 2, value))
            continue
        table.append((start << RANGE_LENGTH_BITS, value))
        if index + 1 == len(stretches) or stretches[index + 1][0] > end:
            table.append((end << RANGE_LENGTH_BITS, 0))
    return table


def room_for(binary: Binary, parts: Sequence[Exceptions]) -> int:
    """Return enough entries for these parts, even once a check has lengthened each a little."""
    lengths = [end - start for part in parts for start, end, _ in _stretches(binary, part)]
    count = sum(1 + (length > _LONGEST - _LONGEST_CHECK) for length in lengths)
    # Where functions share instructions, each end of a stretch may cut another in two.
    overlap = len(merge(parts)) < sum(map(len, parts))
    return 4 * len(lengths) if overlap else count


def write_table(binary: Binary, exceptions: Exceptions) -> None:
    """Fill the room that the link left for the table."""
    table = entries(binary, exceptions)
    places = range(
        binary.symbols["__mtss_ranges"], binary.symbols["__mtss_ranges_end"], ENTRY_BYTES
    )
    table += [(_UNUSED, 0)] * (len(places) - len(table))
    for place, (offset, value) in zip(places, table, strict=True):
        binary.write(place, offset)
        binary.write(place + 4, value)
