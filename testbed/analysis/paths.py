"""Questions about the paths through one function."""

from collections.abc import Iterable

from testbed.analysis.frames import Frame


def always_executes(frame: Frame, address: int) -> bool:
    """Does the instruction at `address` post-dominate the function's entry?"""
    is_conditional = len(frame.following(address)) > 1
    return not is_conditional and 0 not in frame.reachable([frame.function.address], address)


def in_loop(frame: Frame, address: int) -> bool:
    """Can the instruction at `address` run more than once in one call of the function?"""
    return address in frame.reachable(frame.following(address))


def leading_to(frame: Frame, targets: Iterable[int]) -> set[int]:
    """Return the instructions from which one of `targets` can be reached, those included."""
    before: dict[int, list[int]] = {}
    for address in frame.states:
        for following in frame.following(address):
            before.setdefault(following, []).append(address)
    # A jump through a table may go to any instruction that has the same state.
    jumps = [address for address in before.get(0, ()) if address in frame.jumps]
    seen = set(targets)
    pending = list(seen)
    while pending:
        address = pending.pop()
        state = frame.states.get(address)
        tables = (jump for jump in jumps if frame.states[jump] == state)
        for earlier in (*before.get(address, ()), *tables):
            if earlier not in seen:
                seen.add(earlier)
                pending.append(earlier)
    return seen
