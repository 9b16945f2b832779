"""Where a task's checks ran: the plugin's counts by instruction, told by function and call site."""

from collections.abc import Iterable
from pathlib import Path

from testbed.analysis import late
from testbed.analysis.binary import Binary
from testbed.analysis.decode.instructions import Flow
from testbed.analysis.entry import Check
from testbed.analysis.verify import read_checks
from testbed.machine.plugin import ProfileEntry
from testbed.model.results import CheckProfile

_Counts = dict[int, ProfileEntry]
_NEVER = ProfileEntry(0, 0, 0, 0)


def profile_checks(elf: Path, entries: Iterable[ProfileEntry]) -> tuple[CheckProfile, ...]:
    """Return each check of the program `elf` that ran, the costliest first."""
    counts = {entry.offset: entry for entry in entries}
    if not any(entry.checks for entry in counts.values()):
        return ()
    binary = Binary(elf)
    calls = _calls_by_target(binary, counts)
    found = (_profile(binary, check, counts, calls) for check in read_checks(binary))
    return tuple(sorted((row for row in found if row.checks), key=lambda row: -row.cycles))


def _calls_by_target(binary: Binary, counts: _Counts) -> dict[int, dict[str, int]]:
    """Return, by target, how often each branch or call to it was taken."""
    calls: dict[int, dict[str, int]] = {}
    for address, entry in sorted(counts.items(), key=lambda item: -item[1].cycles):
        instruction = binary.code.get(address)
        if instruction is None:
            continue
        # A branch costs 3 cycles when it is taken, and 1 when it is not.
        taken = (entry.cycles - entry.executions) // 2
        if taken and instruction.flow in (Flow.BRANCH, Flow.CALL):
            calls.setdefault(address + instruction.offset, {})[binary.describe(address)] = taken
    return calls


def _profile(
    binary: Binary, check: Check, counts: _Counts, calls: dict[int, dict[str, int]]
) -> CheckProfile:
    function = binary.function_at(check.body)
    assert function is not None
    if check.entry:
        code = binary.instructions(check.entry, binary.functions[check.slow_path].end)
    else:
        retreat = late.read_retreat(binary, check.slow_path)
        resume = retreat.resume if retreat else check.body
        code = binary.instructions(resume - 8, resume)[-2:]
    ran = [counts.get(address, _NEVER) for address, _ in code]
    return CheckProfile(
        function=function.name,
        need_bytes=check.proved,
        checks=ran[0].executions,
        cycles=sum(entry.cycles for entry in ran),
        slow_paths=counts.get(check.slow_path, _NEVER).executions,
        call_sites=calls.get(check.entry or function.address, {}),
    )
