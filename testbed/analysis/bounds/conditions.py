"""What a conditional instruction shows of a register: that it is null, or an index in range."""

from collections.abc import Iterator, Mapping

from testbed.analysis.bounds.state import State
from testbed.analysis.bounds.values import FRAME, plus
from testbed.analysis.decode import operations as op
from testbed.analysis.decode.instructions import LOWER, ON_REGISTER, PC, SP
from testbed.analysis.decode.operations import BRANCH, LOAD, SUM, Operation

Operations = Mapping[int, Operation]

_EQUAL, _NOT_EQUAL, _LOWER_OR_SAME = 0, 1, 9
_MOST_CASES = 1024


def learn(
    operations: Operations,
    first: int,
    address: int,
    conditional: Operation,
    passing: State,
    failing: State,
) -> None:
    """Learn from a test for null, or a check of an index, in the run from `first` on."""
    condition = conditional.condition
    if condition == ON_REGISTER:
        _, register, if_zero = conditional.parts
        _limit(passing if if_zero else failing, register, 1)
        return
    below = condition | 1 if condition | 1 in (LOWER, _LOWER_OR_SAME) else _EQUAL
    if below == _EQUAL and condition > _NOT_EQUAL:
        return
    written: set[int] = set()
    for at in back_from(operations, address, first):
        kind, parts, _, traits, _, sets_flags = operations[at]
        if sets_flags:
            break
        written.update(op.registers_of(kind, parts)[1] if kind < BRANCH else range(PC))
    else:
        return
    side = passing if condition == below else failing
    if traits:
        return
    if kind == SUM and below == _EQUAL and parts[0] not in written:
        _limit(side, parts[0], 1)
    elif kind == op.COMPARE and parts[0] not in written and (below != _EQUAL or not parts[1]):
        slot = None if written else _slot_loaded(operations, at, first, parts[0], side)
        _limit(side, parts[0], parts[1] + (below != LOWER), slot)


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
            place = plus(state.registers[parts[0]], parts[1])
            if not traits and type(place) is tuple and place[0] == FRAME and not place[2]:
                return int(place[1])
        break
    return None


def _limit(state: State, register: int, count: int, slot: int | None = None) -> None:
    if 0 < count <= _MOST_CASES and register < SP:
        state.limit_index(register, count, slot)
