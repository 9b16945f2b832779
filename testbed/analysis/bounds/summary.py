"""What is learnt of one function, in terms of what it is given at its entry."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from testbed.analysis.bounds.values import ON_STACK, Atom, Value

Flaw = Literal["alloca", "sets sp", "unbalanced", "jump", "instruction", "data", "complex"]
Switch = Literal["restart", "switch"]
"""What only start-up and handlers may do: go back to the top of the main stack, or change psp."""

ARGUMENTS = (0, 1, 2, 3)
ALL_ON_STACK = 1 << 20
"""As a place: every word that the caller passed on the stack."""


class Gap(NamedTuple):
    """An instruction that the analysis cannot follow."""

    flaw: Flaw | Switch
    address: int


class Call(NamedTuple):
    """One way in which control leaves for another function, with `depth` bytes on the stack."""

    address: int
    depth: int
    callee: int | None
    pointer: Value
    """Where it goes, if there is no `callee`."""
    registers: tuple[Value, ...]
    slots: Mapping[int, Value]
    """The frame's words, by their offset from sp at the entry."""
    intact: frozenset[int] | None
    """The slots that nothing can have changed through a pointer. None stands for all."""

    def argument(self, place: int) -> Value:
        """Return what the callee finds in a register, or in a word on the stack."""
        if place < ON_STACK:
            return self.registers[place] if place < len(self.registers) else None
        return slot_in(self.slots, 4 * (place - ON_STACK) - self.depth)

    def local(self, offset: int) -> Value:
        """Return a word of a structure in the frame, to which the callee gets a pointer."""
        return self.slots.get(offset) if self.intact is None or offset in self.intact else None


def place_of(argument: int) -> int:
    """Return the place of a word among the arguments."""
    return argument if argument < len(ARGUMENTS) else ON_STACK + argument - len(ARGUMENTS)


def slot_in(slots: Mapping[int, Value], offset: int) -> Value:
    """Return a word of the frame. Above it, one that was never written is an argument."""
    return slots.get(offset, (ON_STACK + offset // 4, 0, 0, 0) if offset >= 0 else None)


class Handover(NamedTuple):
    """A place of a call whose callee was not known yet when the call was met."""

    function: int
    address: int
    place: int


@dataclass(slots=True)
class Summary:
    """A *place* is a register or a word on the stack, numbered as the roots of atoms are."""

    function: int
    is_rough: bool = False
    """Whether more could be known of its values."""
    size: int = 0
    """The most stack that the function itself takes."""
    calls: list[Call] = field(default_factory=list)
    gaps: set[Gap] = field(default_factory=set)
    returns: bool = False
    throws: bool = False
    results: dict[int, Value] = field(default_factory=dict)
    """The registers that a return may find changed."""

    # What it does with its arguments, and its callees too.
    leaks: set[int] = field(default_factory=set)
    """The places whose pointers it keeps, or loses track of."""
    reads: set[int] = field(default_factory=set)
    writes: dict[tuple[Atom, int], Value] = field(default_factory=dict)
    """What it stores through them, by address and width."""
    parks: set[tuple[int, int]] = field(default_factory=set)
    """The places that it only stores in a variable, each with that one's address."""
    passes: set[tuple[int, Handover]] = field(default_factory=set)
    overwrites: set[int] = field(default_factory=set)
    """The offsets of the caller's own words that it stores to."""

    # What it does with fixed addresses.
    stores: dict[tuple[Atom, int], Value] = field(default_factory=dict)
    escapes: set[int] = field(default_factory=set)
    """Addresses that it keeps in memory, or loses track of."""
    parked: set[tuple[int, int]] = field(default_factory=set)
    """The same for pointers to functions, which are loose only if the variable is."""
    copies: set[int] = field(default_factory=set)
    """Addresses whose content it does that with."""
    hands_over: set[tuple[int, Handover]] = field(default_factory=set)
    literals: set[int] = field(default_factory=set)
    """Where the constants lie that it loads beside its code."""

    built: set[Value] = field(default_factory=set)
    """The constants that it makes of two halves."""
    exposed: set[int] = field(default_factory=set)
    """The offsets in its frame whose address other code may get."""
    frame_pointer: int | None = None
    """The offset that the prologue puts in the frame pointer, if it does."""
    merges: dict[int, set[int]] = field(default_factory=dict)
    """If it calls through a pointer: the instructions that lead to each place where paths meet."""
    predicated: list[int] = field(default_factory=list)
    """Likewise, the instructions other than branches that have a condition."""
    stored: set[tuple[Atom, Value]] = field(default_factory=set)
    """The constants and arguments that it stores outside its frame, each with the address."""
    fields: set[tuple[int, int]] = field(default_factory=set)
    """The constants that it has stored in structures, each with its offset there."""
    scaled: set[int] = field(default_factory=set)
    """The places that it multiplies by four."""
    enables: set[tuple[int, Value, frozenset[int]]] = field(default_factory=set)
    """Each store that enables interrupts: its address, its mask, and the priorities set by then."""
    saves_context: int = 0
    """The bytes that it stores below psp."""
    uses_fpu: bool = False
