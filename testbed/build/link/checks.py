"""Links a program with checks: once to see it whole, and again with only the checks it needs."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from testbed.analysis import entry, late
from testbed.analysis.binary import Binary
from testbed.analysis.frames import Analysis, Frame
from testbed.analysis.verify import require_analysable, verify
from testbed.build.link import ranges
from testbed.build.link.ld import LinkInput
from testbed.build.link.rolling import Plan, plan_checks
from testbed.host.environment import Environment
from testbed.model.abi import GUARD_OFFSET, PROGRAM_SYMBOL
from testbed.model.boards import Board
from testbed.model.errors import InputError, MachineryError
from testbed.model.schemes import Scheme

Relink = Callable[[Sequence[LinkInput]], None]


def link_checked(
    env: Environment, scheme: Scheme, board: Board, relink: Relink, output: Path
) -> None:
    """Link `output` through `relink`, with its checks rolled, tuned and verified."""
    assert scheme.rolling is not None
    keep = f"--undefined={PROGRAM_SYMBOL}"
    relink([keep])
    draft = Analysis(Binary(output))
    plan = plan_checks(draft, scheme.rolling)
    for function in plan.needs:
        require_analysable(draft.binary, draft.frame(function))

    exceptions = [
        ranges.function_exceptions(draft.frame(function), need, plan.guard)
        for function, need in plan.needs.items()
    ]

    # Static functions of like-named files can share a check's name: those get detached ones.
    shared = Counter(record.check_symbol for record in draft.binary.records.values())
    refused = {name for name, count in shared.items() if count > 1} | {""}
    while True:
        symbols = _check_symbols(draft.binary, plan, refused)
        with env.scratch() as scratch:
            source = _additions(draft.binary, plan, symbols, exceptions)
            additions = _assemble(env, board, source, scratch)
            relink([additions, keep])
        final = Binary(output)
        moved = _moves(draft.binary, final)
        strays = {
            name
            for function, name in symbols.items()
            if not _is_detached(name) and final.symbols[name] + final.isa.RESUME != moved[function]
        }
        if not strays:
            break
        refused |= strays

    _Patcher(draft, plan, final, moved).apply(symbols, exceptions)
    if not scheme.caches_segments:
        place = final.symbols["__mtss_use_cache"]
        final.put(place, final.isa.branch(place, final.symbols["__mtss_borrow"]))
    verify(final)
    final.save()


def _is_detached(symbol: str) -> bool:
    return ".check.detached" in symbol


def _check_symbols(binary: Binary, plan: Plan, refused: set[str]) -> dict[int, str]:
    """Name the check of each function that keeps one: GCC's if there is one."""
    symbols = {}
    for function in sorted(plan.checked_entries):
        record = binary.records.get(function)
        name = record.check_symbol if record else ""
        if name in refused:
            name = f"{binary.functions[function].name}.check.detached{function:x}"
        symbols[function] = name
    return symbols


def _keeps_ip(binary: Binary, function: int) -> bool:
    return function in binary.records and binary.records[function].static_chain


def _additions(
    binary: Binary, plan: Plan, symbols: dict[int, str], exceptions: list[ranges.Exceptions]
) -> str:
    """Return the assembly of the detached checks, and of room for the table of ranges."""
    isa = binary.isa
    lines = [".syntax unified", isa.DIRECTIVE, ".cfi_sections .debug_frame", ".text", ".align 2"]
    count = ranges.room_for(binary, [ranges.runtime_exceptions(binary), *exceptions])
    for function, name in symbols.items():
        if _is_detached(name):
            lines.append(entry.detached_check(isa, name, keeps_ip=_keeps_ip(binary, function)))
            count += plan.needs[function] > plan.guard
    lines += [
        '.section .mtss.ranges, "a"',
        # Naming the checks on the command line instead would reorder the libraries' members.
        *(f'.reloc ., R_ARM_NONE, "{name}"' for name in symbols.values()),
        ".global __mtss_ranges, __mtss_ranges_end",
        f"__mtss_ranges: .space {count * ranges.ENTRY_BYTES}",
        "__mtss_ranges_end:\n",
    ]
    return "\n".join(lines)


def _assemble(env: Environment, board: Board, source: str, folder: Path) -> Path:
    output = folder / "checks.o"
    flags = [flag for flag in board.cflags if flag.startswith("-mcpu")]
    done = env.run(["arm-none-eabi-as", *flags, "-meabi=5", "-o", output], input=source.encode())
    if done.returncode != 0:
        raise MachineryError(f"could not assemble the checks: {done.stderr.decode()}")
    return output


def _moves(draft: Binary, final: Binary) -> dict[int, int]:
    """Map each function's address in the first link to its address in the second."""

    def bodies(binary: Binary) -> list[int]:
        return [
            start for start in sorted(binary.functions) if not entry.is_slow_path(binary, start)
        ]

    before, after = bodies(draft), bodies(final)
    if [draft.functions[at].name for at in before] != [final.functions[at].name for at in after]:
        raise MachineryError("the linker laid the functions out in another order the second time")
    return dict(zip(before, after, strict=True))


class _Patcher:
    """Carries a plan that was made on the first link into the second."""

    def __init__(self, draft: Analysis, plan: Plan, final: Binary, moved: dict[int, int]) -> None:
        self._draft, self._plan, self._final, self._moved = draft, plan, final, moved
        self._outgoing = self._outgoing_bytes()

    def _move(self, address: int) -> int:
        function = self._draft.binary.function_at(address)
        assert function is not None
        return address - function.address + self._moved[function.address]

    def _outgoing_bytes(self) -> dict[int | None, int]:
        """Return the most stack arguments that any call passes, by callee; None is any pointer."""
        records = self._draft.binary.records
        most: dict[int | None, int] = {}
        tails: dict[int | None, list[int | None]] = {None: list(self._draft.pointers.values())}
        for function in self._plan.needs:
            record = records.get(function)
            for call in self._draft.frame(function).calls:
                passed = record.outgoing_bytes if record else call.state.depth
                if call.state.depth <= 0:
                    # A tail call passes on what its caller was given.
                    tails.setdefault(function, []).append(call.target)
                    passed = record.incoming_bytes if record else 0
                most[call.target] = max(most.get(call.target, 0), -(-passed // 8) * 8)

        pending = list(most)
        while pending:
            caller = pending.pop()
            if caller not in records or records[caller or 0].variadic:
                for callee in tails.get(caller, ()):
                    if most.get(callee, 0) < most[caller]:
                        most[callee] = most[caller]
                        pending.append(callee)
        return most

    def _arguments(self, function: int) -> int:
        record = self._draft.binary.records.get(function)
        if record is not None and not record.variadic:
            return record.incoming_bytes
        return max(self._outgoing.get(function, 0), record.incoming_bytes if record else 0)

    def _tune_late_check(self, frame: Frame) -> None:
        function, guard = frame.function.address, self._plan.guard
        for branch in frame.late_checks:
            depth = frame.states[branch].depth
            slow_path = late.slow_path_of(self._final, self._move(branch))
            if late.read_retreat(self._final, slow_path):
                most = depth + guard - self._plan.late_needs[function]
                # The slow path must find all that the retreat asks for, or they would take turns.
                need = depth + guard - late.set_slack(self._final, slow_path, max(most, 0))
                entry.set_need(self._final, slow_path, need, self._arguments(function), guard)

    def _redirect(self, call: int, target: int) -> None:
        draft, final, place = self._draft.binary, self._final, self._move(call)
        opcode = final.isa.redirect(draft.code[call].opcode, place, target)
        if opcode is None:
            raise InputError(
                f"the branch at {draft.describe(call)} cannot reach the check of "
                f"{draft.describe(call + draft.code[call].offset)}: give the two functions "
                "sections of their own, or make the branch an unconditional `b.w`"
            )
        final.put(place, opcode)

    def apply(self, symbols: dict[int, str], in_draft: list[ranges.Exceptions]) -> None:
        draft, plan, final = self._draft, self._plan, self._final
        final.write(final.symbols[PROGRAM_SYMBOL] + GUARD_OFFSET, plan.guard)
        pointers = Analysis(final).pointers
        exceptions = [ranges.runtime_exceptions(final)]
        entries: dict[int, int] = {}
        for function, name in symbols.items():
            slow_path, body, need = final.symbols[name], self._moved[function], plan.needs[function]
            entry.set_need(final, slow_path, need, self._arguments(function), plan.guard)
            entries[body] = entry.write_comparison(
                final, slow_path, body, need, plan.guard, keeps_ip=_keeps_ip(draft.binary, function)
            )
            if need > plan.guard:
                end = final.functions[slow_path].end
                comparison = range(slow_path + entry.FIRST, end, final.isa.ALIGNMENT)
                exceptions.append(dict.fromkeys(comparison, (ranges.claim_for(need), 0)))

        for found in in_draft:
            exceptions.append({self._move(address): value for address, value in found.items()})
        for function, need in plan.needs.items():
            frame = draft.frame(function)
            self._tune_late_check(frame)
            for slow_path in frame.inline_checks:
                place = slow_path - function + self._moved[function]
                entry.set_need(final, place, need, self._arguments(function), plan.guard)
            for call in frame.calls:
                if call.address in plan.checked_calls and call.target in symbols:
                    self._redirect(call.address, entries[self._moved[call.target]])

        for place, target in pointers.items():
            final.write(place, entries.get(target, target) | final.isa.CODE_BIT)
        final.set_entry(entries.get(final.entry, final.entry))
        ranges.write_table(final, ranges.merge(exceptions))
