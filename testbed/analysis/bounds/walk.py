"""Follows every path of one function, with the values that its registers and its frame hold.

sp and the return address are values like any other. So a return is a jump to the address that
the caller gave, and a call is any jump that leaves a new return address, whichever instructions
do it. A path that cannot be followed ends in a gap.
"""

from collections import defaultdict
from collections.abc import Collection, Generator
from functools import partial
from heapq import heappop, heappush

from testbed.analysis.bounds.conditions import back_from, learn
from testbed.analysis.bounds.conventions import Conventions
from testbed.analysis.bounds.effects import MOST_FRAME, Effects
from testbed.analysis.bounds.state import NONE, State
from testbed.analysis.bounds.summary import ARGUMENTS, Call, Flaw, Gap, Summary, Switch
from testbed.analysis.bounds.values import (
    ABSOLUTE,
    ANY_INDEX,
    FRAME,
    PROCESS_STACK,
    RETURN_ADDRESS,
    WALKS,
    Value,
    atoms,
    load_address,
    plus,
    value_of,
)
from testbed.analysis.decode import operations as op
from testbed.analysis.decode.instructions import IP, LOWER, LR, ON_REGISTER, PC, SP
from testbed.analysis.decode.operations import (
    ALIGNS_PC,
    BRANCH,
    CALCULATE,
    CONDITIONAL,
    CONSTANT,
    LOAD,
    NOTHING,
    READS_PC,
    STORE,
    SUM,
    USES_FPU,
    WRITES_PC,
    WRITES_SP,
    Operation,
)

Steps = Generator[int, Summary | None, None]
"""Yields each callee, and is sent its summary, or None if that is still being worked out."""

_MOST_DEPTHS = 8
_RUNS_PER_INSTRUCTION = 100
_AFTER_ALLOCA = -2 * MOST_FRAME
"""Stands for sp where its offset is not known."""
_EXCEPTION_RETURN = 0xF0000000
_LATE = WRITES_SP | WRITES_PC


class Walk:
    """One function's analysis. Paths meet where they have the same address and the same depth."""

    def __init__(self, known: Conventions, function: int, private: Collection[int] | None) -> None:
        """`private` is as `Effects` takes it."""
        self.summary = Summary(function, private is None)
        self._known, self._image, self._code = known, known.image, known.code
        self._function = known.image.functions[function]
        self._effects = Effects(known.image, known.regions, self.summary, private)
        self._operations: dict[int, Operation] = {}
        self._states: dict[int, dict[int, State]] = {}
        """By address and depth, at each place where paths may meet."""
        self._sources: dict[int, set[int]] = defaultdict(set)
        self._queue: list[tuple[int, int, int]] = []
        """Each entry has a sweep, an address and a depth. A loop goes round in the next sweep."""
        self._sweep, self._swept_to = 0, -1
        self._queued: set[tuple[int, int]] = set()
        self._forks: list[tuple[int, State, int, bool]] = []
        self._calls: dict[int, list[Call]] = defaultdict(list)
        self._pads = known.code.landing_pads(function)
        self._data_reached: dict[int, int] = {}
        self._pools: set[int] = set()
        self._sets_psp = False
        self._goes_to_labels: int | None = None
        self._addends: set[Value] = set()

    def run(self) -> Steps:
        """Fill in `summary`."""
        summary, start = self.summary, self._function.address
        self._operations.update(self._code.run_from(start))
        if start not in self._operations:
            self._gap("data", start)
        else:
            self._go(start, State.at_entry(), start - 1)
        runs = 0
        while self._forks or self._queue:
            runs += 1
            if runs > _RUNS_PER_INSTRUCTION * len(self._operations):
                self._gap("complex", start)
                break
            if self._forks:
                yield from self._run(*self._forks.pop())
            else:
                self._sweep, address, depth = heappop(self._queue)
                self._swept_to = address
                self._queued.remove((address, depth))
                yield from self._run(address, self._states[address][depth].copy(), None, False)
        # Where the compiler knows that control cannot arrive, constants may follow the code.
        for place, source in self._data_reached.items():
            if not self._pools & {place, place + 2, self._code.past_padding(place) & ~3}:
                self._gap("data", source)
        if jump := self._goes_to_labels:
            # With differences of labels, the data does not hold every label's address.
            added = (atom for value in self._addends for atom in atoms(value) if type(atom) is int)
            if any(self._is_label(atom, jump) for atom in added):
                self._gap("jump", jump)
        summary.calls = [call for calls in self._calls.values() for call in calls]
        if any(call.callee is None for call in summary.calls):
            summary.merges = {at: each for at, each in self._sources.items() if len(each) > 1}
            summary.predicated = [
                address
                for address, each in self._operations.items()
                if each.traits & CONDITIONAL and each.kind < BRANCH
            ]
        if any(gap.flaw not in ("alloca", "restart", "switch") for gap in summary.gaps):
            self._assume_the_worst()

    def _gap(self, flaw: Flaw | Switch, address: int) -> None:
        self.summary.gaps.add(Gap(flaw, address))

    def _assume_the_worst(self) -> None:
        """Code that was not followed may do anything with the arguments and constants here."""
        summary, function = self.summary, self._function
        summary.leaks.update(ARGUMENTS)
        summary.returns = summary.throws = True
        summary.results = dict.fromkeys(ARGUMENTS)
        for place in range(function.address + 3 & ~3, function.end, 4):
            self._effects.lose(self._image.read(place))

    def _go(self, address: int, state: State, source: int, *, widen: bool = True) -> None:
        """Let a path arrive at a place where paths may meet. It gives up `state`."""
        depth = -state.registers[SP][1]
        states = self._states.get(address)
        if states is None:
            states = self._states[address] = {}
        self._sources[address].add(source)
        state.registers[PC] = None
        if (known := states.get(depth)) is None:
            if len(states) == _MOST_DEPTHS:
                self._gap("alloca", source)
                return
            states[depth] = state
        elif not self._effects.merge(known, state, widen=widen and address <= source):
            return
        if (address, depth) not in self._queued:
            self._queued.add((address, depth))
            heappush(self._queue, (self._sweep + (address <= self._swept_to), address, depth))

    def _run(self, address: int, state: State, holds: int | None, moved_sp: bool) -> Steps:
        """Follow one path until it meets another. On it, the condition `holds` is known.

        The two paths through conditional instructions meet after them, unless those `moved_sp`.
        """
        effects, operations, meetings = self._effects, self._operations, self._states
        registers, unkept = state.registers, self._known.unkept
        calculate, summary = effects.arithmetic.calculate, self.summary
        effects.state = state
        first, previous, forked = address, -1, holds is not None
        while True:
            operation = operations.get(address)
            if operation is None:
                if not (yield from self._arrive(address, state, previous)):
                    return
                effects.state = state
                operation = operations[address]
            kind, parts, size, traits, condition, sets_flags = operation
            if forked:
                is_decided = holds is not None and condition | 1 == holds | 1
                if not is_decided and not (moved_sp and holds is not None):
                    return self._go(address, state, max(previous, 0))
            elif address in meetings and previous >= 0:
                return self._go(address, state, previous)
            if unkept:
                effects.forget(unkept)

            if traits:
                if traits & CONDITIONAL:
                    moved_sp |= bool(traits & WRITES_SP)
                    if condition == holds:
                        pass
                    elif condition ^ 1 == holds:
                        previous, address = address, address + size
                        continue
                    else:
                        other = state.copy()
                        probed = learn(operations, first, address, operation, state, other)
                        summary.size = max(summary.size, probed)
                        if kind == BRANCH and (not forked or condition == ON_REGISTER):
                            if not self._is_check(previous, condition):
                                yield from self._branch(address, address + parts[0], state)
                            state, registers = other, other.registers
                            effects.state = state
                            previous, address = address, address + size
                            continue
                        self._forks.append((address + size, other, condition ^ 1, moved_sp))
                        effects.state, holds, forked = state, condition, True
                if traits & READS_PC:
                    pc = address + self._code.pc_ahead
                    registers[PC] = pc & ~3 if traits & ALIGNS_PC else pc
                if traits & USES_FPU:
                    summary.uses_fpu = True
                old_sp = registers[SP]

            if kind == SUM:
                target, source, constant = parts
                value = registers[source]
                registers[target] = plus(value, constant) if constant else value
                if source == SP and target == self._code.frame_pointer and not self._calls:
                    summary.frame_pointer = value[1] + constant
            elif kind == LOAD:
                self._load(registers, *parts)
            elif kind == CONSTANT:
                registers[parts[0]] = parts[1]
            elif kind == STORE:
                base, offset, moved, width, change = parts
                start = registers[base]
                for register in moved:
                    value = None if register is None else registers[register]
                    effects.store(plus(start, offset) if offset else start, value, width)
                    offset += 4
                if change:
                    registers[base] = plus(start, change)
            elif kind == CALCULATE:
                target, operator, left, right, value = parts
                if right == left and operator in ("+", "from"):
                    operator, value = "*", (1 << value) + (1 if operator == "+" else -1)
                elif right is not None:
                    shift, value = value, registers[right]
                    value = calculate("<<", value, shift) if shift else value
                    if operator == "+" and not traits:
                        self._addends.update((registers[left], value))
                elif operator == "<<" and value == 2 and type(registers[left]) is tuple:
                    summary.scaled.add(registers[left][0])
                registers[target] = calculate(operator, registers[left], value)
                if operator == "top":
                    summary.built.add(registers[target])
            elif kind == NOTHING or kind == op.COMPARE:
                pass
            elif kind < BRANCH:
                self._other(address, registers, kind, parts)
            elif not (yield from self._leave(address, size, state, kind, parts)):
                return
            else:
                effects.state, holds = state, None

            if traits & _LATE:
                if traits & WRITES_SP:
                    self._moved_sp(address, state, old_sp)
                if traits & WRITES_PC:
                    return (yield from self._jump(address, state, registers[PC], parts))
            if sets_flags:
                holds = None
            previous, address = address, address + size

    def _load(
        self,
        registers: list[Value],
        base: int,
        offset: int,
        moved: tuple[int | None, ...],
        width: int,
        change: int | None,
    ) -> None:
        effects, start = self._effects, registers[base]
        if change:
            registers[base] = plus(start, change)
        for register in moved:
            if base == PC:
                self._pools.add(start + offset)
                if register is not None:
                    self.summary.literals.add(start + offset)
                    registers[register] = self._image.read(start + offset, width)
            elif register is not None:
                registers[register] = effects.load(plus(start, offset) if offset else start, width)
            else:
                effects.lose(effects.load(plus(start, offset), width))
            offset += 4

    def _other(
        self, address: int, registers: list[Value], kind: int, parts: tuple[Value, ...]
    ) -> None:
        effects, calculate = self._effects, self._effects.arithmetic.calculate
        if kind == op.OTHER:
            for register in parts[0]:
                effects.lose(registers[register])
            for register in parts[1]:
                registers[register] = None
        elif kind in (op.LOAD_INDEXED, op.STORE_INDEXED):
            base, index, shift, register, width = parts
            offset = registers[index]
            if register == PC and not _is_counted(offset):
                offset = ABSOLUTE, 0, 1, ANY_INDEX
            offset = calculate("<<", offset, shift) if shift else offset
            place = calculate("+", registers[base], offset)
            if kind == op.STORE_INDEXED:
                effects.store(place, registers[register], width)
            else:
                registers[register] = effects.load(place, width)
        elif kind == op.MULTIPLY_ADD:
            target, one, other, addend = parts
            product = calculate("*", registers[one], registers[other])
            registers[target] = calculate("+", registers[addend], product)
        elif kind == op.READ_SPECIAL:
            is_psp = parts[1] == op.PROCESS_STACK
            registers[parts[0]] = (PROCESS_STACK, 0, 0, 0) if is_psp else None
        elif parts[1] == op.MAIN_STACK:
            self._restart(address, registers[parts[0]])
        elif parts[1] == op.PROCESS_STACK:
            self._sets_psp = True
            self._gap("switch", address)

    def _restart(self, address: int, top: Value) -> None:
        """Note that sp gets a value from outside the frame. The depth is counted on."""
        known = self._known
        is_start = self._function.address in known.starts or (top and top == known.first_sp)
        self._gap("restart" if is_start else "sets sp", address)

    def _moved_sp(self, address: int, state: State, old: Value) -> None:
        new = state.registers[SP]
        if type(new) is not tuple or new[0] != FRAME or new[2]:
            if any(type(atom) is tuple and atom[0] == FRAME for atom in atoms(new)):
                self._gap("alloca", address)
                self._effects.expose(_AFTER_ALLOCA)
                state.registers[SP] = FRAME, _AFTER_ALLOCA, 0, 0
            else:
                if old[1] > -MOST_FRAME:
                    self._restart(address, new)
                state.registers[SP] = old
        elif new[1] > old[1]:
            if dead := [offset for offset in state.slots if offset < new[1]]:
                state.slots, state.owns_slots = state.slots.copy(), True
                for offset in dead:
                    del state.slots[offset]
        elif -MOST_FRAME < new[1] < -self.summary.size:
            self.summary.size = -new[1]
        elif new[1] <= -MOST_FRAME < old[1]:
            self._gap("alloca", address)

    def _is_check(self, before: int, condition: int) -> bool:
        """Is this the branch to MTSS's slow path, whose stack is not the function's own?"""
        return condition == LOWER and self._known.compares_limit(before)

    def _arrive(
        self, address: int, state: State, source: int
    ) -> Generator[int, Summary | None, bool]:
        """Decode at `address`, unless control runs out of the code there, or into a function."""
        image, known = self._image, self._known
        last = self._operations.get(source)
        owner = image.function_at(source)
        has_ended = last is not None and owner is not None and address >= owner.end
        place = self._code.past_padding(address) if has_ended else address
        if place in image.functions and last is not None:
            yield from self._enter(source, known.bodies.get(place, place), state, fell=True)
            return False
        if not image.is_data(place):
            self._operations.update(self._code.run_from(address))
            if address in self._operations:
                return True
        if last is None:
            self._data_reached[address] = min(self._sources[address], default=address)
        elif not self._is_dead_end(address):
            self._gap("data", source)
        return False

    def _is_dead_end(self, address: int) -> bool:
        """Is there only padding since a call or a test, which the compiler knew would not go on?"""
        for at in back_from(self._operations, address, 0):
            last = self._operations[at]
            if last.kind != NOTHING and last.parts not in ((8, 8, 0), (0, 0, 0)):
                return (
                    last.kind >= BRANCH
                    or bool(last.traits & WRITES_PC)
                    or at + last.size in self._states
                )
        return False

    def _leave(
        self, address: int, size: int, state: State, kind: int, parts: tuple[Value, ...]
    ) -> Generator[int, Summary | None, bool]:
        """Follow an instruction that changes the flow. Return whether the next one follows it."""
        registers, known, following = state.registers, self._known, address + size
        if kind == BRANCH:
            yield from self._branch(address, address + parts[0], state)
        elif kind == op.CALL_REGISTER:
            return (yield from self._call_pointer(address, registers[parts[0]], state))
        elif kind == op.CALL:
            target = known.bodies.get(address + parts[0], address + parts[0])
            if target in known.switch_helpers:
                self._switch_by_helper(address, target, state)
            elif target == known.alloca:
                self._gap("alloca", address)
                self._effects.forget(ARGUMENTS)
                self._go(following + 4, state, address)
            elif target in self._image.functions:
                return (yield from self._call(address, target, state))
            else:  # A subroutine of assembly, or a jump that is too far for `b`.
                registers[LR] = following | self._image.code_bit
                self._go(target, state, address, widen=False)
        elif kind == op.TABLE_BRANCH:
            base, index, width = parts
            if base != PC:
                self._gap("jump", address)
            else:
                self._switch(address, following, registers[index], width, state)
        elif kind in (op.SYSTEM_CALL, op.BREAKPOINT):
            for register in known.system_arguments if kind == op.SYSTEM_CALL else (0, 1):
                self._effects.lose(registers[register])
            self._effects.forget(known.system_results if kind == op.SYSTEM_CALL else (0,))
            return True
        elif kind == op.UNKNOWN:
            self._gap("instruction", address)
            self._effects.forget(range(IP + 1))
        return False

    def _switch(self, address: int, table: int, index: Value, width: int, state: State) -> None:
        """Go to the cases in a table of offsets that follows the jump."""
        most = index[3] if _is_counted(index) else None
        if width == 4:
            table = table + 3 & ~3
        entries = self._code.offsets_at(table, width, most)
        cases = {table + (entry & ~1 if width == 4 else 2 * entry) for entry in entries}
        cases = {case for case in cases if case != table and not self._image.is_data(case)}
        if not cases or (width < 0 and not self._image.is_data(table)):
            self._gap("jump", address)
        owner = self._image.function_at(address)
        for case in cases:
            if not (owner and owner.is_sized and case == owner.end):  # An unreachable default.
                self._go(case, state.copy(), address)

    def _switch_by_helper(self, address: int, helper: int, state: State) -> None:
        self._note_call(address, helper, None, state)
        state.registers[LR] = None
        width = self._known.switch_helpers[helper]
        self._switch(address, address + 4, state.registers[0], width, state)

    def _branch(self, address: int, target: int, state: State) -> Steps:
        target = self._known.bodies.get(target, target)
        owner = self._function
        if target in self._image.functions and target != owner.address:
            fell = target == owner.end and owner.is_sized and state.depth > 0
            yield from self._enter(address, target, state, fell=fell)
        elif not (target == owner.end and owner.is_sized and self._known.is_compiled(address)):
            self._go(target, state, address)

    def _enter(self, address: int, target: int, state: State, *, fell: bool = False) -> Steps:
        """Go to another function's start, in some other way than by a call instruction."""
        link = state.registers[LR]
        is_tail_call = link == RETURN_ADDRESS and not state.depth
        if not is_tail_call:
            callee = yield target
            self._effects.state = state
            if callee is not None and self._known.needs_caller(callee):
                # It is the rest of this function, and takes down this function's frame.
                self._operations.update(self._code.run_from(target))
                return self._go(target, state, address)
            is_dead_end = fell and self._is_dead_end(address + self._operations[address].size)
            if is_dead_end and (self._known.is_compiled(address) or (callee and callee.returns)):
                return
        if (yield from self._call(address, target, state)) and (is_tail_call or not fell):
            self._resume(address, link, state)

    def _resume(self, address: int, link: Value, state: State) -> None:
        """Go on at the return address `link`, with which a jump has entered a callee."""
        for atom in atoms(link):
            if atom == RETURN_ADDRESS:
                self._return(address, state)
            elif type(atom) is int and self._is_label(atom, address):
                self._go(atom & ~1, state.copy(), address)
            elif atom != 0:
                self._gap("jump", address)

    def _is_label(self, pointer: int, address: int) -> bool:
        """Does `pointer` point to an instruction of the function that is being followed?"""
        place, owners = pointer & ~1, (self._function, self._image.function_at(address))
        is_inside = any(each and each.address < place < each.end for each in owners)
        return is_inside and not self._image.is_data(place)

    def _return(self, address: int, state: State) -> None:
        self._effects.state = state
        if state.depth and not any(gap.flaw == "alloca" for gap in self.summary.gaps):
            self._gap("unbalanced", address)
        self._effects.note_return(from_fragment=self._function.address in self._known.fragments)

    def _jump(self, address: int, state: State, target: Value, parts: tuple[Value, ...]) -> Steps:
        """Follow an instruction that has written pc."""
        image, known, link, unknown = self._image, self._known, state.registers[LR], set()
        is_listed = self._function.address in self._known.array_readers
        for atom in atoms(target):
            if atom == RETURN_ADDRESS:
                self._return(address, state)
                continue
            is_label, is_compiled = (
                partial(self._is_label, address=address),
                known.is_compiled(address),
            )
            cases = self._code.cases(atom, is_label, is_compiled=is_compiled)
            cases = cases or self._code.steps_ahead(address, atom)
            for case in cases or [atom]:
                if type(case) is not int or is_listed:
                    unknown.add(case)
                elif case >= _EXCEPTION_RETURN and not self._known.is_linux:
                    self._return(address, state)
                elif case & ~1 in self._known.bodies or image.is_function(case):
                    yield from self._branch(address, case & ~1, state.copy())
                elif (
                    self._is_label(case, address)
                    or case & ~1 in self._operations
                    or (image.function_at(case) and not image.is_data(case) and case & 1)
                ):
                    self._go(case & ~1, state.copy(), address)
                else:
                    unknown.add(case)
        if not unknown:
            return
        self._effects.state = state
        is_call = all(type(atom) is int and self._is_label(atom, address) for atom in atoms(link))
        if is_call or (link == RETURN_ADDRESS and not state.depth and not self._sets_psp):
            if (yield from self._call_pointer(address, value_of(unknown), state)):
                self._resume(address, link, state)
        elif self._function.address in self._known.switchers or (self._sets_psp and LR in parts):
            self._gap("switch", address)  # It leaves for a task.
        elif labels := self._labels_for(address, unknown):
            self._goes_to_labels = address
            for label in labels:
                self._go(label, state.copy(), address)
        else:
            self._gap("jump", address)
            self._effects.forget(range(IP + 1))

    def _labels_for(self, address: int, targets: Collection[Value]) -> list[int]:
        """Return where C's `goto *pointer` may go: to any label whose address the data holds."""
        is_loaded = all(map(load_address, targets))
        is_own = self._image.function_at(address) == self._function
        if not (is_loaded and is_own and self._known.is_compiled(address)) or self.summary.gaps:
            return []
        made = {each for each in self.summary.escapes if self._is_label(each, address)}
        return [each & ~1 for each in {*made, *self._code.labels_of(self._function)}]

    def _call_pointer(
        self, address: int, pointer: Value, state: State
    ) -> Generator[int, Summary | None, bool]:
        is_listed = self._function.address in self._known.array_readers
        if (
            type(pointer) is int
            and not is_listed
            and (callee := self._known.function_for(pointer)) is not None
        ):
            return (yield from self._call(address, callee, state))
        self._note_call(address, None, pointer, state)
        self._effects.call_unknown(address, pointer)
        state.fresh = NONE
        self._unwind(address, state)
        return True

    def _call(
        self, address: int, target: int, state: State
    ) -> Generator[int, Summary | None, bool]:
        """Note a call and apply the callee. Return whether that may return."""
        callee = yield target
        effects, known = self._effects, self._known
        effects.state = state
        self._note_call(address, target, None, state)
        if callee is None:
            effects.call_unknown(address, None)
        elif target in known.returns_twice:  # It may reload what it has saved.
            effects.lose(state.registers[0])
            effects.expose(0)
            effects.call_unknown(address, None)
        else:
            if target in known.fragments and max(callee.exposed, default=-1) >= 0:
                effects.expose(max(callee.exposed) - state.depth)
            effects.call_known(callee, known.harmless_arguments(target, state.registers))
            self.summary.scaled.update(
                atom[0]
                for place in callee.scaled
                if type(place) is int and place >= 0
                if type(atom := self._calls[address][-1].argument(place)) is tuple
            )
        if target not in known.creators:
            state.fresh = NONE
        if callee is None or callee.throws or target in known.throws:
            self._unwind(address, state)
        return target not in known.never_return and (callee is None or callee.returns)

    def _note_call(self, address: int, callee: int | None, pointer: Value, state: State) -> None:
        intact = state.fresh if state.exposed else None
        state.owns_slots = False
        depth = state.depth if state.depth < MOST_FRAME else self.summary.size
        call = Call(
            address, depth, callee, pointer, tuple(state.registers[:4]), state.slots, intact
        )
        if call not in self._calls[address]:
            self._calls[address].append(call)

    def _unwind(self, address: int, state: State) -> None:
        """Follow an exception that leaves the callee of the call at `address`."""
        self.summary.throws = True
        if self._pads is None:
            self._gap("jump", address)
        for calls, pad in self._pads or ():
            if address in calls:
                caught = state.copy()
                caught.registers[:4] = [None] * 4
                self._go(pad, caught, address)
        self._effects.state = state


def _is_counted(atom: Value) -> bool:
    is_index = type(atom) is tuple and atom[:3] == (ABSOLUTE, 0, 1)
    return is_index and atom[3] not in (WALKS, ANY_INDEX)
