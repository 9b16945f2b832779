"""What loads, stores and callees do to a state, and what they show to the rest of the program."""

from collections.abc import Collection, Iterable
from typing import Any

from testbed.analysis.bounds.image import ENABLES, PRIORITIES, Image
from testbed.analysis.bounds.state import AT_ENTRY, NONE, PRESERVED, State
from testbed.analysis.bounds.summary import ALL_ON_STACK, ARGUMENTS, Handover, Summary, slot_in
from testbed.analysis.bounds.values import (
    ABSOLUTE,
    FRAME,
    LOADED,
    ON_STACK,
    PROCESS_STACK,
    SCALED,
    Arithmetic,
    Atom,
    Value,
    atoms,
    fixed_address,
    loaded,
    plus,
    value_of,
)
from testbed.analysis.decode.instructions import IP, LR, PC, SP

LOCALS, ARGUMENTS_TOO = 1, 2
"""How much of the frame other code may reach."""

_SAVED = frozenset(AT_ENTRY[register] for register in (*PRESERVED, SP, LR))
"""A word that holds one of these was pushed by a prologue, and no variable lies there."""
_HIGHEST_LOCAL = -20
"""Above this offset, a prologue may have pushed arguments to join those on the stack."""
MOST_FRAME = 1 << 27
_MOST_IN_SUMMARY = 24


class Effects:
    """Applies loads, stores and callees to `state`, and notes in `summary` what others may see.

    Once an address in the frame is *exposed*, a callee or an interrupt may store to any of its
    variables at any time, so a load from the frame may give anything.
    """

    def __init__(
        self,
        image: Image,
        regions: dict[int, int],
        summary: Summary,
        private: Collection[int] | None,
    ) -> None:
        """`private` has the offsets of variables whose own address is never taken.

        With None it works *roughly*, which is much faster in a large function: where paths meet,
        it keeps only the addresses, and it does not follow what is loaded through a pointer.
        """
        self.image, self.summary, self._private = image, summary, private or ()
        self._is_rough = private is None
        self.arithmetic = Arithmetic(image, regions, self.lose)
        self.state = State.at_entry()

    def lose(self, value: Value) -> None:
        """Note that `value` goes where the analysis does not follow it."""
        kind = type(value)
        if kind is tuple:
            root = value[0]
            if type(root) is tuple:
                if root[0] == LOADED and (address := fixed_address(root[1])) is not None:
                    self.summary.copies.add(address)
            elif root >= 0:
                self.summary.leaks.add(root)
            elif root == FRAME:
                self.expose(value[1])
            elif root == ABSOLUTE:
                self.lose(value[1])
        elif kind is int:
            if self.arithmetic.region(value):
                self.summary.escapes.add(value)
        elif value is not None:
            for atom in value:
                self.lose(atom)

    def expose(self, offset: int) -> None:
        """Note that other code may get the address of this offset in the frame."""
        state, level = self.state, ARGUMENTS_TOO if offset > _HIGHEST_LOCAL else LOCALS
        self.summary.exposed.add(offset)
        if level > state.exposed:
            state.exposed = level
            self._lose_slots()

    def _lose_slots(self) -> None:
        if self.state.exposed == ARGUMENTS_TOO:
            self.summary.leaks.add(ALL_ON_STACK)
        for offset, value in self.state.slots.items():
            if value not in _SAVED and offset not in self._private:
                self.lose(value)

    def merge(self, known: State, other: State, *, widen: bool) -> bool:
        """Make `known` cover `other` too, and return whether it changed."""
        self.state, changed = known, False
        join = self._join_roughly if self._is_rough else self.arithmetic.join
        exposed, registers = known.exposed, known.registers
        if registers != other.registers:
            for number, new in enumerate(other.registers):
                old = registers[number]
                if old != new and (both := join(old, new, widen=widen)) != old:
                    registers[number], changed = both, True
        slots, others = known.slots, other.slots
        if slots is not others and slots != others:
            for offset in {offset for offset, _ in slots.items() ^ others.items()}:
                old, new = slot_in(slots, offset), slot_in(others, offset)
                if old != new and (both := join(old, new, widen=widen)) != old:
                    known.set_slot(offset, both)
                    changed = True
        if not known.fresh <= other.fresh:
            known.fresh, changed = known.fresh & other.fresh, True
        if not known.priorities <= other.priorities:
            known.priorities, changed = known.priorities & other.priorities, True
        if other.exposed != known.exposed:
            known.exposed = max(known.exposed, other.exposed)
            self._lose_slots()
        return changed or known.exposed != exposed

    def _join_roughly(self, old: Value, new: Value, *, widen: bool) -> Value:
        is_worth_keeping = self._is_worth_keeping
        if old is None and type(new) is not frozenset and not is_worth_keeping(new):
            return None
        fresh = [atom for atom in atoms(new) if type(old) is not frozenset or atom not in old]
        if not fresh:
            return old
        both = {*atoms(old), *fresh}
        kept = {atom for atom in both if atom == 0 or is_worth_keeping(atom)}
        if len(kept) < len(both) or kept == {0}:
            kept = kept - {0} | {None}
        earlier = kept.intersection(atoms(old))
        if len(kept) < 3 and not (widen and earlier - {None}):
            return value_of(kept)
        return self.arithmetic.join(value_of(earlier or kept), value_of(kept), widen=widen)

    def _is_worth_keeping(self, atom: Atom) -> bool:
        """Could more be learnt from this atom? If not, it is given up here."""
        if type(atom) is int:
            return self.arithmetic.region(atom) > 0
        if atom is None:
            return False
        root = atom[0]
        if type(root) is tuple:
            self.lose(atom)
            return False
        if root == FRAME and self.state.exposed:
            self.expose(atom[1])
            return False
        if root >= 0:
            return root not in self.summary.leaks and not len(ARGUMENTS) <= root < ON_STACK
        return self.arithmetic.matters(atom)

    def load(self, address: Value, width: int) -> Value:
        """Return what a load may give."""
        kind = type(address)
        if kind is tuple:
            root, offset, step, _ = address
            if root == FRAME:
                return self._load_slot(offset, step, width)
            if type(root) is int and root >= 0:
                self.summary.reads.add(root)
            if root != ABSOLUTE and self._is_rough:
                return None
            if root == ABSOLUTE:
                if any(offset in copy for copy in self.image.copies):
                    return loaded(address, width)
                if self.image.is_constant(offset):
                    return loaded(address, width)
        elif kind is int:
            if self.image.is_constant(address) and self.arithmetic.region(address):
                return self.image.read(address, width)
            if any(address in copy for copy in self.image.copies):
                return loaded(address, width)
        elif address is not None:
            return value_of({atom for each in address for atom in atoms(self.load(each, width))})
        return (
            loaded(address) if width == 4 and (address is not None or not self._is_rough) else None
        )

    def _load_slot(self, offset: int, step: int, width: int) -> Value:
        state = self.state
        if step:
            self.expose(offset)
            return None
        if width != 4 or offset & 3:
            self.lose(slot_in(state.slots, offset & ~3))
            return None
        value = slot_in(state.slots, offset)
        is_exposed = state.exposed > (offset >= 0) and offset not in self._private
        if is_exposed and value is not None and value not in _SAVED:
            if type(value) is int and self._is_switch_table(value):
                return value
            return self.arithmetic.join(value, None, widen=False)
        return value

    def _is_switch_table(self, address: int) -> bool:
        """The compiler may keep the address of such a table in the frame, but no variable can."""
        image, function = self.image, self.summary.function
        if self.arithmetic.region(address) >= 0 or not image.is_constant(address):
            return False
        return function < (image.read(address) or 0) & ~1 < image.functions[function].end

    def store(self, address: Value, value: Value, width: int) -> None:
        """Carry out a store."""
        state, summary = self.state, self.summary
        if type(address) is tuple and address[0] == FRAME and not address[2]:
            offset = address[1]
            if summary.size < -offset < MOST_FRAME:  # It may be below sp.
                summary.size = -(offset & ~3)
            if offset >= 0:
                summary.overwrites.add(offset & ~3)
                self.lose(value)
            elif state.exposed and value not in _SAVED and offset not in self._private:
                self.lose(value)
            if width == 4 and not offset & 3:
                state.set_slot(offset, value)
                if state.exposed and type(value) is int and not self._is_rough:
                    state.fresh |= {offset}
            else:
                self.lose(value)
                for word in {offset & ~3, offset + width - 1 & ~3}:
                    if slot_in(state.slots, word) is not None:
                        state.set_slot(word, None)
            return
        if width == 4:
            if (variable := fixed_address(address)) is None:
                self.lose(value)
            elif value is not None:
                self._park(value, variable)
            if type(value) is int or (type(value) is tuple and type(value[0]) is int):
                summary.stored.add((value, address))
            if type(value) is int and type(address) is tuple:
                summary.fields.add((value, address[1]))
        if type(address) is int and address in PRIORITIES:
            state.priorities |= set(range(address, address + width))
        self._store_elsewhere(address, value, width)

    def _park(self, value: Value, variable: int) -> None:
        summary = self.summary
        for atom in atoms(value):
            is_argument = type(atom) is tuple and type(atom[0]) is int and atom[0] >= 0
            if type(atom) is int and self.image.is_function(atom):
                summary.parked.add((atom, variable))
            elif is_argument and atom[1:3] == (0, 0) and len(summary.parks) < _MOST_IN_SUMMARY:
                summary.parks.add((atom[0], variable))
            else:
                self.lose(atom)

    def _store_elsewhere(self, address: Value, value: Value, width: int) -> None:
        summary = self.summary
        for atom in atoms(address):
            root = ABSOLUTE if type(atom) is int else atom and atom[0]
            if root == FRAME:
                self.expose(atom[1])
                self.state.fresh = NONE
            elif root == ABSOLUTE:
                self._note(summary.stores, (atom, width), value)
                if type(atom) is int and atom in ENABLES:
                    summary.enables.add((atom, value, self.state.priorities))
            elif root == PROCESS_STACK:
                summary.saves_context = max(summary.saves_context, -atom[1])
            elif type(root) is int and root >= 0 and root not in summary.leaks:
                if len(summary.writes) < _MOST_IN_SUMMARY:
                    self._note(summary.writes, (atom, width), value)
                else:
                    summary.leaks.add(root)

    def _note(self, stores: dict[Any, Value], key: object, value: Value) -> None:
        old = stores.get(key, value)
        stores[key] = value if old == value else self.arithmetic.join(old, value, widen=False)

    def argument(self, place: int) -> Value:
        """Return what a callee would find in a place."""
        state = self.state
        if place < ON_STACK:
            return state.registers[place]
        return slot_in(state.slots, 4 * (place - ON_STACK) - state.depth)

    def _on_stack(self) -> list[int]:
        """Return the places of all the words that may be arguments of a call."""
        depth = self.state.depth
        return [
            ON_STACK + (offset + depth) // 4
            for offset, value in self.state.slots.items()
            if offset >= -depth and value is not None and value not in _SAVED
        ]

    def call_known(self, callee: Summary, ignored: Collection[int] = ()) -> None:
        """Apply a callee's summary. It is taken to keep none of the pointers in `ignored`."""
        state, registers = self.state, self.state.registers
        for place in callee.leaks:
            if place == ALL_ON_STACK:
                self._lose_all_on_stack()
            elif place not in ignored:
                self.lose(self.argument(place))
        for place, variable in callee.parks:
            if place not in ignored:
                self._park(self.argument(place), variable)
        for place in callee.reads:
            self._hand(self.argument(place), None)
        for place, handover in callee.passes:
            if (value := self.argument(place)) is not None:
                self._hand(value, handover)
        for (address, width), value in callee.writes.items():
            if address[0] not in callee.leaks and address[0] not in ignored:
                self._store_elsewhere(self._translate(address), self._translate(value), width)
            if type(value) is tuple and type(constant := self._translate(value)) is int:
                self.summary.fields.add((constant, address[1]))
        results = [(number, self._translate(value)) for number, value in callee.results.items()]
        for offset in callee.overwrites:
            self.store((FRAME, offset - state.depth, 0, 0), None, 4)
        for number, value in results:
            registers[number] = value
        registers[IP] = registers[LR] = None

    def call_unknown(self, address: int, pointer: Value) -> None:
        """Apply a callee of which it is only known that it follows the calling convention."""
        registers = self.state.registers
        for place in (*ARGUMENTS, IP, *self._on_stack()):
            if (value := self.argument(place)) is not None and value != pointer:
                self._hand(value, Handover(self.summary.function, address, place))
        if self.state.depth <= 0:
            self.summary.leaks.add(ALL_ON_STACK)
        registers[0] = registers[1] = registers[2] = registers[3] = None
        registers[IP] = registers[LR] = None

    def _lose_all_on_stack(self) -> None:
        for place in self._on_stack():
            self.lose(self.argument(place))
        if self.state.depth <= 0:
            self.summary.leaks.add(ALL_ON_STACK)

    def _hand(self, value: Value, handover: Handover | None) -> None:
        """Give `value` to a callee that reads through it, or else does whatever `handover` does."""
        summary = self.summary
        for atom in atoms(value):
            if (address := fixed_address(atom)) is not None:
                if not self.arithmetic.region(address):
                    continue
                if handover:
                    summary.hands_over.add((address, handover))
                else:
                    summary.copies.add(address)
            elif atom is None or type(atom[0]) is tuple or atom[0] < 0:
                if handover or (atom and atom[0] == FRAME):
                    self.lose(atom)
            elif not handover:
                summary.reads.add(atom[0])
            elif len(summary.passes) < _MOST_IN_SUMMARY:
                summary.passes.add((atom[0], handover))
            else:
                summary.leaks.add(atom[0])

    def _translate(self, value: Value) -> Value:
        """Restate a value of a callee's in terms of this function."""
        if type(value) is frozenset:
            return value_of({atom for each in value for atom in atoms(self._translate(each))})
        if type(value) is not tuple:
            return value
        root, offset, step, count = value
        if type(root) is tuple:
            if root[0] != LOADED:
                return value if root[0] == SCALED else None
            found: set[Atom] = set()
            for address in atoms(self._translate(root[1])):
                is_local = type(address) is tuple and address[0] == FRAME
                found.update(atoms(None if is_local else self.load(address, root[2])))
            base = value_of(found)
        elif root >= 0:
            base = self.argument(root)
        elif root == FRAME:
            if offset >= 0:
                self.expose(0)
            return None
        else:
            return value
        if step:
            base = self.arithmetic.calculate("+", base, (ABSOLUTE, 0, step, count))
        return plus(base, offset) if offset else base

    def note_return(self, *, from_fragment: bool) -> None:
        """Add the present registers to the results. A fragment may leave results in any of them."""
        summary, registers = self.summary, self.state.registers
        for number in range(IP + 1):
            value, at_entry = registers[number], AT_ENTRY[number]
            if value != at_entry and number in (2, 3, IP):
                if from_fragment:
                    self.lose(value)
                value = None
            old = summary.results.get(number, at_entry) if summary.returns else value
            if old != value:
                value = self.arithmetic.join(old, value, widen=False)
            if value != at_entry and number != IP:
                summary.results[number] = value
        summary.returns = True

    def forget(self, registers: Iterable[int]) -> None:
        """Let go of what these registers hold."""
        for number in registers:
            if number not in (SP, PC):
                self.lose(self.state.registers[number])
                self.state.registers[number] = None
