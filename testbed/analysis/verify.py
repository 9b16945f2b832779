"""The verifier: no path from a check uses more stack than that check found.

It reads only the final binary, and shares no decision with the code that placed the checks.
"""

from dataclasses import dataclass

from testbed.analysis import late
from testbed.analysis.binary import Binary
from testbed.analysis.decode.instructions import Flow
from testbed.analysis.entry import Check, is_slow_path, read_check
from testbed.analysis.frames import Analysis, Frame
from testbed.model.abi import GUARD_OFFSET, PROGRAM_SYMBOL
from testbed.model.errors import InputError

_MOST_SLOTS = 0xFFFE


class UnsafeProgramError(InputError):
    """The program could use stack that no check has found."""


@dataclass(frozen=True)
class _Depth:
    """The most stack that is used before the next check, and the chain that uses it."""

    total: int = 0
    name: str = ""
    callee: "_Depth | None" = None

    def lines(self) -> str:
        lines = []
        link: _Depth | None = self
        while link is not None and link.name:
            own = link.total - (link.callee.total if link.callee else 0)
            lines.append(f"  {own:6} bytes  {link.name}")
            link = link.callee
        return "\n".join(lines)


def _read_guard(binary: Binary) -> int:
    return binary.read(binary.symbols[PROGRAM_SYMBOL] + GUARD_OFFSET)


def read_checks(binary: Binary) -> list[Check]:
    """Return every check in a program that has them."""
    guard = _read_guard(binary)
    return [
        read_check(binary, address, guard)
        for address in binary.functions
        if is_slow_path(binary, address)
    ]


def require_analysable(binary: Binary, frame: Frame) -> None:
    """Refuse a function whose stack use or limit register cannot be followed."""
    too_deep = [place for place, depth, _ in frame.uses if depth // 4 > _MOST_SLOTS]
    saves_limit = any(state.limit_at is not None for state in frame.states.values())
    # What would help a function that we compiled with checks, and what would help any other.
    frames = (
        "remove -pg, an attribute such as `interrupt`, or the assembly that moves sp",
        "compile it with `testbed cc` or without -mapcs-frame and -pg, or change the assembly",
    )
    limit = (
        "keep r10 out of its assembly and its register variables",
        "compile it with `testbed cc` or with -ffixed-r10, or change the assembly",
    )
    as_code = ("write what it calls as C or as instructions, and not as data",) * 2
    for places, problem, (if_ours, otherwise) in (
        (frame.dynamic, "moves sp by an amount that no check can know", frames),
        (frame.unfollowed, "leaves sp at a depth that depends on the path taken", frames),
        (frame.limit_lost, "changes r10, the stack limit, unsaved or across a call", limit),
        (too_deep if saves_limit else [], "uses r10 in a frame of more than 256 KiB", limit),
        (_calls_of_data(frame), "calls an address that holds no instruction", as_code),
    ):
        if places:
            advice = if_ours if frame.function.address in binary.records else otherwise
            raise UnsafeProgramError(
                f"{frame.function.name} {problem} (at {binary.describe(places[0])}): {advice}"
            )


def _calls_of_data(frame: Frame) -> list[int]:
    """C may branch to the end of its own function, where it cannot arrive."""
    code, own = frame.code, range(frame.function.address, frame.function.end + 1)
    return [
        address
        for address in frame.successors
        if address in frame.states
        and code[address].flow in (Flow.CALL, Flow.BRANCH)
        and (target := address + code[address].offset) not in code
        and (code[address].flow is Flow.CALL or target not in own)
    ]


def verify(binary: Binary) -> None:
    """Raise UnsafeProgramError, with the offending chain, unless every path is checked."""
    _Verifier(binary).run()


class _Verifier:
    def __init__(self, binary: Binary) -> None:
        self._binary = binary
        self._guard = _read_guard(binary)
        checks = read_checks(binary)
        self._by_slow_path = {check.slow_path: check for check in checks}
        self._by_entry = {check.entry: check for check in checks if check.entry}
        self._analysis = Analysis(binary, self._by_entry)
        self._depths = dict.fromkeys(self._by_entry, _Depth())
        self._with_inline_checks: list[Frame] = []
        self._ring_heads: list[int] = []

    def run(self) -> None:
        for root in {self._binary.entry, *self._analysis.pointers.values()}:
            self._require(self._depth(root), 0, "a call through a pointer, which has no check")
        for check in self._by_entry.values():
            self._require(self._depth(check.body), check.proved, "its check")
        for frame in self._with_inline_checks:  # The list grows as callees are reached.
            for call in frame.calls:
                if call.target:
                    self._depth(call.target)
            checks = (self._by_slow_path.get(slow_path) for slow_path in frame.inline_checks)
            proved = min(
                [check.proved if check else 0 for check in checks]
                + [self._proved_late(frame, branch) for branch in frame.late_checks]
            )
            self._require(self._measure(frame, covered=True), proved, "its check")
        for function in self._ring_heads:
            self._require(self._depths[function], 0, "a ring of tail calls, which has no check")

    def _proved_late(self, frame: Frame, branch: int) -> int:
        """Return the stack that is there past a late check, from its function's entry down."""
        function, depth = frame.function, frame.states[branch].depth
        slow_path = late.slow_path_of(self._binary, branch)
        check, retreat = (
            self._by_slow_path.get(slow_path),
            late.read_retreat(self._binary, slow_path),
        )
        resume = branch + frame.code[branch].size
        if (
            not (check and retreat)
            or (retreat.resume, retreat.popped, check.body) != (resume, depth, function.address)
            or frame.states[branch].limit_at is not None
        ):
            raise UnsafeProgramError(
                f"the check at {self._binary.describe(branch)} comes after the frame, and does "
                "not take that down when it fails"
            )
        self._require(self._depths[function.address], check.proved, "its slow path")
        return depth + self._guard - retreat.slack

    def _require(self, depth: _Depth, available: int, source: str) -> None:
        if depth.total > available:
            raise UnsafeProgramError(
                f"{depth.name} can use {depth.total} bytes of stack, but has {available} from "
                f"{source}:\n{depth.lines()}"
            )

    def _depth(self, root: int) -> _Depth:
        """Return the stack used from `root` on, without recursing: chains can be long."""
        path, on_path = [root], {root}
        pending = {root: iter(self._callees(root))} if root not in self._depths else {}
        while pending:
            function = path[-1]
            callee = next((target for target in pending[function] if target not in self._depths), 0)
            if not callee:
                self._depths[function] = self._measure(self._analysis.frame(function))
                del pending[path.pop()]
                on_path.remove(function)
            elif callee in on_path:
                self._allow_cycle([*path[path.index(callee) :], callee])
            else:
                path.append(callee)
                on_path.add(callee)
                pending[callee] = iter(self._callees(callee))
        return self._depths[root]

    def _callees(self, function: int) -> list[int]:
        """Return the functions that are called before any check inside `function`."""
        frame = self._analysis.frame(function)
        require_analysable(self._binary, frame)
        if frame.inline_checks or frame.late_checks:
            self._with_inline_checks.append(frame)
        return [call.target for call in frame.calls if call.target and not call.state.covered]

    def _allow_cycle(self, cycle: list[int]) -> None:
        """Only functions that have built no frame may call each other in a ring unchecked."""
        frames = [self._analysis.frame(function) for function in cycle]
        if any(not covered for frame in frames for _, _, covered in frame.uses):
            chain = "\n".join(f"  {frame.size:6} bytes  {frame.function.name}" for frame in frames)
            raise UnsafeProgramError(f"this recursion passes no check:\n{chain}")
        self._ring_heads.append(cycle[0])

    def _measure(self, frame: Frame, covered: bool = False) -> _Depth:
        """Return the depth of the part of `frame` before its inline check, or after it."""
        name = frame.function.name
        own = max((depth for _, depth, after in frame.uses if after == covered), default=0)
        deepest = _Depth(own, name)
        for call in frame.calls:
            callee = self._depths.get(call.target or 0)
            if callee is None or call.state.covered != covered:
                continue
            through = _Depth(call.state.depth + callee.total, name, callee)
            kept = call.state.depth + self._guard
            self._require(through, kept, "its frame and the guard, all that it keeps when it lends")
            if through.total > deepest.total:
                deepest = through
        return deepest
