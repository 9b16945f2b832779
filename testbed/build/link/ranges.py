"""The table that tells the kernel where a task's limit is, and what a large check promised.

Its entries are the kernel's `struct mtss_range`.
"""

from collections.abc import Iterable

from testbed.analysis import paths
from testbed.analysis.binary import Binary
from testbed.analysis.frames import Frame

Exceptions = dict[int, tuple[int, int]]
"""By instruction, its claim and its limit slot, where either is not 0."""

ENTRY_BYTES = 8
_CLAIM_UNIT, _CLAIM_ALL = 16, 0xFFFF
_UNUSED = 0xFFFFFFFF


def claim_for(need: int) -> int:
    """Encode a promise of `need` bytes."""
    return min(-(-need // _CLAIM_UNIT), _CLAIM_ALL)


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
    return {address: (_CLAIM_ALL, 0) for span in spans for address in range(*span, step)}


def merge(parts: Iterable[Exceptions]) -> Exceptions:
    """Combine functions' exceptions. Assembly functions may share instructions."""
    merged: Exceptions = {}
    for part in parts:
        for address, value in part.items():
            merged[address] = max(value, merged.get(address, value))
    return merged


def entries(binary: Binary, exceptions: Exceptions) -> list[tuple[int, int]]:
    """Return the table's entries, each as its two words."""
    table: list[tuple[int, int]] = []
    code, step, end = binary.code, binary.isa.ALIGNMENT, 0
    for address, (claim, slot) in sorted(exceptions.items()):
        # Constants between instructions are never executed, so they need no entry.
        if table and end < address and any(at in code for at in range(end, address, step)):
            table.append((end, 0))
        value = claim | slot << 16
        if not table or table[-1][1] != value:
            table.append((address, value))
        end = address + (code[address].size if address in code else step)
    return [*table, (end, 0)]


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
