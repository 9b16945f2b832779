"""Follows every path of a function's machine code, to learn its frame and its calls.

Depths are bytes below the stack pointer at the function's entry. Nothing here relies on the
compiler's own account of a frame, so assembly is treated like C.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from testbed.analysis.binary import Binary, Function
from testbed.analysis.decode.instructions import ALWAYS, LOWER, PC, Flow, Instruction, Stack
from testbed.analysis.probes import find_probes
from testbed.model.abi import PROGRAM_BYTES, PROGRAM_SYMBOL


class State(NamedTuple):
    """What holds just before an instruction."""

    depth: int = 0
    limit_at: int | None = None
    """The depth of the word in which the limit is saved, or None while it is in its register."""
    covered: bool = False
    """Whether the path has passed a check inside the function."""


class Call(NamedTuple):
    """A call or tail call. `target` is None for one through a pointer."""

    address: int
    target: int | None
    state: State


@dataclass
class Frame:
    """All that was learnt of one function."""

    function: Function
    code: dict[int, Instruction] = field(repr=False)
    """The whole binary's."""
    states: dict[int, State] = field(default_factory=dict)
    successors: dict[int, tuple[int, ...]] = field(default_factory=dict)
    """Where control goes from each instruction that does not just fall through; 0 is the caller."""
    calls: list[Call] = field(default_factory=list)
    jumps: list[int] = field(default_factory=list)
    """The instructions that go to an address in a register or a table."""
    uses: list[tuple[int, int, bool]] = field(default_factory=list)
    """Each instruction that takes stack: its address, the depth reached, and if it is covered."""
    inline_checks: list[int] = field(default_factory=list)
    """The slow path of each check inside the function that comes before its frame."""
    late_checks: list[int] = field(default_factory=list)
    """The branch of each that comes after it. Such a check covers calls only."""
    dynamic: list[int] = field(default_factory=list)
    """The instructions that move sp by an unknown amount, without the runtime."""
    allocas: list[int] = field(default_factory=list)
    """Those that do so through the runtime, which checks."""
    limit_lost: list[int] = field(default_factory=list)
    """Those after which the kernel could not find the limit."""
    unfollowed: list[int] = field(default_factory=list)
    """Those that are reached at two depths, or return at the wrong one."""

    @property
    def size(self) -> int:
        """The most stack that the function itself takes."""
        return max((depth for _, depth, _ in self.uses), default=0)

    def following(self, address: int) -> tuple[int, ...]:
        """Return where control may go from the instruction at `address`."""
        found = self.successors.get(address)
        return (address + self.code[address].size,) if found is None else found

    def reachable(self, starts: Iterable[int], avoiding: int = -1) -> set[int]:
        """Return where control may go from `starts`, jumps through tables aside."""
        seen = set(starts) - {avoiding}
        pending = list(seen)
        while pending:
            address = pending.pop()
            if address in self.states:
                for following in self.following(address):
                    if following not in seen and following != avoiding:
                        seen.add(following)
                        pending.append(following)
        return seen


class Analysis:
    """The frames of one binary, each worked out when it is first asked for."""

    def __init__(self, binary: Binary, checked_entries: Collection[int] = ()) -> None:
        self.binary = binary
        self.entries = binary.functions.keys() | set(checked_entries)
        self.alloca = binary.symbols.get("__mtss_alloca")
        self.restore = binary.symbols.get("__mtss_restore")
        self.labels: dict[int, list[int]] = {}
        """By function, the places inside it whose address is taken."""
        self.pointers: dict[int, int] = {}
        """The function that each function pointer in the binary points to."""
        self._frames: dict[int, Frame] = {}

        program = binary.symbols.get(PROGRAM_SYMBOL, 0)
        code, code_bit = binary.code, binary.isa.CODE_BIT
        for place in binary.code_pointers:
            word = binary.read(place)
            value = word & ~code_bit
            if program and program <= place < program + PROGRAM_BYTES:
                continue  # Its pointers into the runtime are not for calling.
            if value in self.entries and word & 1 == code_bit:
                self.pointers[place] = value
            elif value in code:
                owner = binary.function_at(value)
                # -fpatchable-function-entry lists the padding before each function.
                if owner and (value < owner.end or code[value].opcode not in binary.isa.NOPS):
                    self.labels.setdefault(owner.address, []).append(value)

    def frame(self, address: int) -> Frame:
        """Return the frame of the function at `address`."""
        if address not in self._frames:
            self._frames[address] = _Walk(self, self.binary.functions[address]).run()
        return self._frames[address]


_Step = tuple[int, State, int | None]
"""An address, the state there, and a condition that is known to hold."""


class _Walk:
    """One function's analysis.

    Two kinds of edge are uncertain: a call may never return, and a jump through a table goes
    to places that the code does not name. Each is tried last, and undone if it leads to a
    contradiction.
    """

    def __init__(self, analysis: Analysis, function: Function) -> None:
        self._analysis = analysis
        self._binary = analysis.binary
        self._frame = Frame(function, analysis.binary.code)
        self._frame_pointer: int | None = None
        self._fp_moved = 0
        """What the present straight run of instructions has added to the frame pointer."""
        self._has_subroutines = False
        self._saves_limit = False
        self._visited: list[int] = []
        self._if_only: set[int] = set()
        """Instructions whose state so far holds only under some condition."""
        self._returns: list[tuple[int, State]] = []
        self._jumps: list[tuple[int, State]] = []
        self._doubts: list[int] = []

    def run(self) -> Frame:
        frame, function = self._frame, self._frame.function
        self._explore(function.address, State())
        self._follow_returns(0)
        labels = self._analysis.labels.get(function.address, [])
        isa = self._binary.isa
        places = range(function.address, function.end, isa.ALIGNMENT) if self._jumps else labels
        for address in places:
            if address in frame.states or address not in frame.code:
                continue
            if frame.code[address].opcode not in isa.NOPS or address in labels:
                self._seed(address)
        frame.jumps = [address for address, _ in self._jumps]
        frame.unfollowed += (address for address in self._doubts if address not in frame.states)
        for address, depth in find_probes(self._binary, frame.states):
            frame.uses.append((address, depth, frame.states[address].covered))
        if len(frame.late_checks) == 1:
            self._cover_calls(frame.late_checks[0])
        return frame

    def _cover_calls(self, check: int) -> None:
        """Mark the calls that no path reaches but through `check`."""
        frame = self._frame
        unchecked = frame.reachable([frame.function.address], avoiding=check)
        if unchecked.isdisjoint(frame.jumps):
            frame.calls = [
                call._replace(state=call.state._replace(covered=call.address not in unchecked))
                for call in frame.calls
            ]

    def _lists(self) -> tuple[list[object], ...]:
        frame = self._frame
        return (  # type: ignore[return-value]
            *(frame.calls, frame.uses, frame.inline_checks, frame.dynamic, frame.allocas),
            *(frame.limit_lost, frame.unfollowed, self._returns, self._jumps, self._doubts),
            frame.late_checks,
        )

    def _attempt(
        self, address: int, state: State, *, past_calls: bool = False, wary: bool = False
    ) -> bool:
        """Explore from `address`, and undo it all if that contradicts what is known.

        If `wary`, also undo it if it loses the limit.
        """
        frame = self._frame
        visited, unfollowed, doubts = len(self._visited), len(frame.unfollowed), len(self._doubts)
        returns, lost = len(self._returns), len(frame.limit_lost)
        lengths = [len(items) for items in self._lists()]
        self._explore(address, state)
        if past_calls:
            self._follow_returns(returns)
        agrees = len(frame.unfollowed) == unfollowed and len(self._doubts) == doubts
        if agrees and not (wary and len(frame.limit_lost) > lost):
            return True
        for items, length in zip(self._lists(), lengths, strict=True):
            del items[length:]
        for place in self._visited[visited:]:
            del frame.states[place]
            self._if_only.discard(place)
        del self._visited[visited:]
        return False

    def _follow_returns(self, keep: int) -> None:
        """Go on after the calls that were met, but for the first `keep`.

        A callee has the limit in its register. If it never returns, the code that follows may
        expect the limit on the stack, so a return that would lose it waits for the other paths.
        """
        waiting: list[tuple[int, State]] = []
        while (is_new := len(self._returns) > keep) or waiting:
            address, state = (self._returns if is_new else waiting).pop()
            wary = is_new and self._saves_limit
            if address in self._frame.states or self._attempt(address, state, wary=wary):
                continue
            if wary:
                waiting.append((address, state))
            else:
                self._doubts.append(address)

    def _seed(self, address: int) -> None:
        """Find the state in which a jump, or a non-local goto, arrives at `address`."""
        sources = self._jumps + [(call.address, call.state) for call in self._frame.calls]
        states = {state for _, state in self._jumps} or {state for _, state in sources}
        if address in self._analysis.labels.get(self._frame.function.address, ()):
            states |= {state for _, state in sources}
        deepest_first = sorted(states, key=lambda state: (-state.depth, state.limit_at is None))
        for past_calls in (True, False) if len(states) > 1 else (False,):
            for state in deepest_first:
                if self._attempt(address, state, past_calls=past_calls):
                    self._follow_returns(0)
                    return
        self._doubts.append(address)

    def _explore(self, address: int, state: State) -> None:
        frame = self._frame
        code, states, end = frame.code, frame.states, frame.function.end
        pending: list[_Step] = [(address, state, None)]
        while pending:
            address, state, holds = pending.pop()
            self._fp_moved = 0
            while instruction := code.get(address):
                known = states.get(address)
                if known is None:
                    states[address] = state
                    self._visited.append(address)
                    if holds is not None:
                        self._if_only.add(address)
                elif not self._revisit(address, known, state, holds):
                    break

                condition, following = instruction.condition, address + instruction.size
                self._fp_moved += instruction.fp_change
                is_plain = instruction.flow is Flow.NEXT and not instruction.lowest
                if holds is not None and condition == holds ^ 1:
                    pass
                elif not is_plain or instruction.changes_state:
                    if condition not in (ALWAYS, holds):
                        forks = instruction.flow is Flow.NEXT and self._forks(instruction, state)
                        if forks:
                            pending.append((following, state, condition ^ 1))
                            holds = condition
                        elif instruction.flow is not Flow.NEXT:
                            if self._is_inline_check(address, instruction):
                                state = self._pass_check(address, instruction, state)
                                address = following
                                continue
                            pending.append((following, state, holds))
                    state = self._apply(address, instruction, state)
                    if instruction.flow is not Flow.NEXT:
                        pending += self._leave(address, instruction, state)
                        break
                if instruction.sets_flags:
                    holds = None
                if following == end and not self._runs_on(address, state):
                    break
                address = following

    def _revisit(self, address: int, known: State, state: State, holds: int | None) -> bool:
        """Return whether to go on from an instruction that has been reached before."""
        if holds is None and address not in self._if_only:
            if known != state:
                self._frame.unfollowed.append(address)
            return False
        if known != state and (known.limit_at is not None or state.limit_at is not None):
            self._frame.limit_lost.append(address)  # Its place would depend on the flags.
        if holds is None:
            self._if_only.remove(address)
            self._frame.states[address] = state
        return True

    def _runs_on(self, last: int, state: State) -> bool:
        """Does control go on past the function's end? C ends so only where it cannot arrive."""
        records = self._binary.records
        if self._frame.function.address in records:
            return False
        if state.depth and records:
            self._frame.unfollowed.append(last)
        return not state.depth

    def _forks(self, instruction: Instruction, state: State) -> bool:
        """Does the state after a conditional instruction depend on its condition?"""
        restores = instruction.loads_limit is not None and (
            state.limit_at == state.depth - instruction.loads_limit
        )
        return instruction.stack is not None or restores

    def _is_inline_check(self, address: int, branch: Instruction) -> bool:
        return (
            branch.condition == LOWER
            and branch.flow is Flow.BRANCH
            and self._binary.opcode_before(address) == self._binary.isa.CMP_SP_SL
        )

    def _pass_check(self, address: int, branch: Instruction, state: State) -> State:
        if state.depth:
            self._frame.late_checks.append(address)
            return state
        self._frame.inline_checks.append(address + branch.offset)
        return state._replace(covered=True)

    def _fp_value(self, address: int) -> int | None:
        """Return the constant that Thumb-2 code has put in the frame pointer before `address`."""
        binary = self._binary
        for place, earlier in reversed(binary.instructions(self._frame.function.address, address)):
            _, written, _, load, total = binary.isa.operands(earlier.opcode)
            if binary.isa.FP not in written:
                continue
            if load and load.base == PC:
                return binary.read((place + 4 & ~3) + load.offset)
            return total.constant if total and total.source is None else None
        return None

    def _apply(self, address: int, instruction: Instruction, state: State) -> State:
        """Return the state after an instruction, and note what it does to the stack."""
        frame = self._frame
        depth, limit_at, covered = state
        if self._frame_pointer is None:
            above = self._fp_value(address) if instruction.adds_sp_to_fp else instruction.fp_from_sp
            self._frame_pointer = None if above is None else depth - above

        if instruction.saves_limit is not None and limit_at is None:
            limit_at = depth - instruction.saves_limit
            self._saves_limit = True
        elif instruction.loads_limit is not None and limit_at == depth - instruction.loads_limit:
            limit_at = None
        elif instruction.writes_limit and limit_at is None:
            frame.limit_lost.append(address)

        after = depth
        if instruction.stack is Stack.BY_CONSTANT:
            after -= instruction.sp_change
        elif instruction.stack is Stack.FROM_FRAME_POINTER and self._frame_pointer is not None:
            after = self._frame_pointer - self._fp_moved - instruction.sp_change
        elif instruction.stack is not None:
            frame.dynamic.append(address)
        reached = max(after, depth - instruction.lowest)
        if reached > depth:
            frame.uses.append((address, reached, covered))
        if limit_at is not None and limit_at > after:
            frame.limit_lost.append(address)
            limit_at = None
        return State(after, limit_at, covered and not after <= 0 < depth)

    def _leave(self, address: int, instruction: Instruction, state: State) -> Iterator[_Step]:
        """Yield where control surely goes after an instruction that may change it."""
        frame, analysis, flow = self._frame, self._analysis, instruction.flow
        function, following = frame.function, address + instruction.size
        target = address + instruction.offset
        isa, opcode_before = self._binary.isa, self._binary.opcode_before
        conditional = (following,) if instruction.condition != ALWAYS else ()
        taken: tuple[int, ...] = (0,)

        if flow in (Flow.BRANCH, Flow.CALL) and target in (analysis.alloca, analysis.restore):
            if target == analysis.alloca:
                frame.allocas.append(address)
                following += 4
            if flow is Flow.CALL:
                taken = (following,)
                self._continue_after(following, state)
        elif flow is Flow.CALL and target in analysis.entries:
            taken = (following,)
            self._call(address, target, state)
            self._continue_after(following, state)
        elif flow is Flow.CALL:
            taken = (target, following)
            self._has_subroutines = True
            yield target, state, None
            self._continue_after(following, state)
        elif flow is Flow.BRANCH:
            if target in analysis.entries and target != function.address and not state.depth:
                self._call(address, target, state)
            elif 0 <= target < len(self._binary.words) * 4:
                taken = (target,)
                yield target, state, None
            else:
                frame.unfollowed.append(address)
        elif flow is Flow.SYSTEM_CALL:
            if following != function.end:
                taken = (following,)
                yield following, state, None
        elif flow is Flow.TRAP:
            taken = ()
        elif flow is Flow.CALL_REGISTER or isa.sets_return_address(opcode_before(address)):
            taken = (following,)
            self._call(address, None, state)
            self._continue_after(following, state)
        elif flow is Flow.JUMP:
            self._jumps.append((address, state))
            before = opcode_before(address)
            if not state.depth and isa.may_leave_for_a_function(before, instruction.opcode):
                self._call(address, None, state)
        elif state.depth and not self._has_subroutines:
            frame.unfollowed.append(address)

        frame.successors[address] = taken + conditional

    def _call(self, address: int, target: int | None, state: State) -> None:
        self._frame.calls.append(Call(address, target, state))
        if state.limit_at is not None:
            self._frame.limit_lost.append(address)

    def _continue_after(self, address: int, state: State) -> None:
        if address != self._frame.function.end:
            self._returns.append((address, state))
