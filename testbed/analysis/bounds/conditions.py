"""What a conditional instruction shows of a register: null, an index in range, or a probe's end."""

from collections.abc import Iterator, Mapping

from testbed.analysis.bounds.effects import MOST_FRAME
from testbed.analysis.bounds.state import State
from testbed.analysis.bounds.values import FRAME, Value, plus
from testbed.analysis.decode import operations as op
from testbed.analysis.decode.instructions import LOWER, ON_REGISTER, PC, SP
from testbed.analysis.decode.operations import BRANCH, LOAD, SUM, Operation

Operations = Mapping[int, Operation]

_EQUAL, _NOT_EQUAL, _LOWER_OR_SAME = 0, 1, 9
_MOST_CASES = 1024
_PROBE_INTERVAL = 4096


def learn(
    operations: Operations,
    first: int,
    address: int,
    conditional: Operation,
    passing: State,
    failing: State,
) -> int:
    """Learn from the test before a conditional instruction, in the run from `first` on.

    Return the depth at which a loop of stack probes ends, if it is the test of one, or else 0.
    """
    condition = conditional.condition
    if condition == ON_REGISTER:
        _, register, if_zero = conditional.parts
        _limit(passing if if_zero else failing, register, 1)
        return 0
    below = condition | 1 if condition | 1 in (LOWER, _LOWER_OR_SAME) else _EQUAL
    if below == _EQUAL and condition > _NOT_EQUAL:
        return 0
    written: set[int] = set()
    for at in back_from(operations, address, first):
        kind, parts, _, traits, _, sets_flags = operations[at]
        if sets_flags:
            break
        written.update(op.registers_of(kind, parts)[1] if kind < BRANCH else range(PC))
    else:
        return 0
    side = passing if condition == below else failing
    if traits:
        return 0
    if kind == op.COMPARE and parts[1] is None:
        is_equal = below == _EQUAL and written.isdisjoint(parts)
        return _end_probes(side, parts[0], parts[2]) if is_equal else 0
    if kind == SUM and below == _EQUAL and parts[0] not in written:
        _limit(side, parts[0], 1)
    elif kind == op.COMPARE and parts[0] not in written and (below != _EQUAL or not parts[1]):
        slot = None if written else _slot_loaded(operations, at, first, parts[0], side)
        _limit(side, parts[0], parts[1] + (below != LOWER), slot)
    return 0


def _end_probes(state: State, one: int, other: int) -> int:
    """A loop of probes steps a register down until it equals another, which is far below sp."""
    for end, stepped in ((other, one), (one, other)):
        offset = _frame_offset(state.registers[end])
        if offset and stepped < SP and state.depth + _PROBE_INTERVAL <= -offset < MOST_FRAME:
            state.registers[stepped] = state.registers[end]
            return -offset
    return 0


def _frame_offset(place: Value) -> int | None:
    """Return the offset from sp at the entry, if `place` is one exact address in the frame."""
    return int(place[1]) if type(place) is tuple and place[0] == FRAME and not place[2] else None


def back_from(operations: Operations, address: int, first: int) -> Iterator[int]:
    """Yield the addresses of the few instructions before `address`, back to `first`."""
    for _ in range(4):
        short = operations.get(address - 2)
        address -= 2 if short and short.size == 2 else 4
        if address < first or address not in operations:
            return
        yield address


def _slot_loaded(
    operations: Operations, compare: int, first: int, register: int, state: State
) -> int | None:
    """Return the slot that was just loaded. Unoptimised code loads it again after its check."""
    for at in back_from(operations, compare, first):
        kind, parts, _, traits, *_ = operations[at]
        if kind == LOAD and parts[2:] == ((register,), 4, None) and parts[0] != register:
            return None if traits else _frame_offset(plus(state.registers[parts[0]], parts[1]))
        break
    return None


def _limit(state: State, register: int, count: int, slot: int | None = None) -> None:
    if 0 < count <= _MOST_CASES and register < SP:
        state.limit_index(register, count, slot)
