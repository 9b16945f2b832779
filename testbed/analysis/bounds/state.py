"""The registers and the frame at one point of a function."""

from testbed.analysis.bounds.values import ABSOLUTE, FRAME, WALKS, Value, atoms, value_of
from testbed.analysis.decode.instructions import SP

AT_ENTRY = [(FRAME if register == SP else register, 0, 0, 0) for register in range(16)]
PRESERVED = range(4, 12)
"""The registers that a callee must leave as it found them."""

NONE: frozenset[int] = frozenset()
_FEW_CASES = 24


class State:
    """`slots` is shared between copies until one of them stores."""

    __slots__ = ("exposed", "fresh", "owns_slots", "priorities", "registers", "slots")

    def __init__(self, registers: list[Value], slots: dict[int, Value], exposed: int) -> None:
        self.registers, self.slots, self.exposed = registers, slots, exposed
        self.owns_slots = False
        self.fresh: frozenset[int] = NONE
        """The exposed slots that were given a constant since other code last had a chance."""
        self.priorities: frozenset[int] = NONE
        """The interrupt controller's bytes of priority that every path to here has set."""

    @staticmethod
    def at_entry() -> "State":
        """Return the state in which a function starts."""
        return State(list(AT_ENTRY), {}, 0)

    def copy(self) -> "State":
        """Return a state that can change apart from this one."""
        self.owns_slots = False
        other = State(self.registers[:], self.slots, self.exposed)
        other.fresh, other.priorities = self.fresh, self.priorities
        return other

    def set_slot(self, offset: int, value: Value) -> None:
        """Store a word in the frame."""
        if not self.owns_slots:
            self.slots, self.owns_slots = self.slots.copy(), True
        self.slots[offset] = value

    def limit_index(self, register: int, count: int, slot: int | None) -> None:
        """Note that a register is below `count`, as is the `slot` that it was just loaded from.

        No path is ruled out by a constant: that may be one which is patched after the link.
        """
        value = self.registers[register]
        below = {atom for atom in atoms(value) if type(atom) is int and atom < count}
        if below and count > _FEW_CASES and len(below) == len(tuple(atoms(value))):
            return  # Such as the size of a stack, which a wrapper checks.
        value = (ABSOLUTE, 0, 1, count) if count > WALKS else value_of(set(range(count)))
        self.registers[register] = value
        if slot is not None:
            self.set_slot(slot, value)

    @property
    def depth(self) -> int:
        """The bytes that the function has on the stack."""
        return -int(self.registers[SP][1])
