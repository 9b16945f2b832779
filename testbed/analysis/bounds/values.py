"""What a register or a word of memory may hold, and arithmetic on that.

A *value* is one *atom*, or a set of them. An atom is a constant, None for anything at all, or a
tuple (root, offset, step, count), which stands for root + offset + step x an index. `step` is 0 if
there is no index. The index is below `count`, unless that is WALKS or ANY_INDEX.

| Root                     | Is                                                              |
|--------------------------|-----------------------------------------------------------------|
| 0 to 15                  | What that register held at the function's entry                 |
| 16 and up                | A word that the caller passed on the stack                      |
| FRAME                    | sp at the entry                                                 |
| ABSOLUTE                 | Zero                                                            |
| (LOADED, atom, width)    | What was read from that address                                 |
| (SCALED, root, shift)    | An entry of a table, shifted left                               |
"""

import operator
from collections.abc import Callable, Iterable
from math import gcd
from typing import Any

from testbed.analysis.bounds.image import SYSTEM_REGISTERS, Image
from testbed.analysis.decode.instructions import LR

Atom = Any
Value = Any

FRAME, ABSOLUTE, PROCESS_STACK = -1, -2, -3
"""The last is what psp held."""
LOADED, SCALED, SHIFTED_FRAME = "loaded", "scaled", "shifted frame"
ON_STACK = 16
MASK = 0xFFFFFFFF
RETURN_ADDRESS: Atom = (LR, 0, 0, 0)
ALIGNED = (("aligned", None, 0), 0, 0, 0)
"""Any address that was rounded down to 8 bytes. It shows how an RTOS lays out a new stack."""
WALKS, ANY_INDEX = 2, 256
"""The counts of a pointer that moves on from a known place, and of an index with no known limit."""

_MOST_ATOMS = 32
_LONGEST_STEP = 256
_FOLDS: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "from": lambda left, right: right - left,
    "*": operator.mul,
    "&": operator.and_,
    "|": operator.or_,
    "&~": lambda left, right: left & ~right,
    "<<": lambda left, right: left << (right & 0xFF),
    ">>": lambda left, right: left >> (right & 0xFF),
    "asr": lambda left, right: signed(left) >> (right & 0xFF),
    "top": lambda left, right: left & 0xFFFF | right << 16,
}


def signed(word: int) -> int:
    """Return a word as a signed number."""
    return (word & MASK ^ 1 << 31) - (1 << 31)


def atoms(value: Value) -> Iterable[Atom]:
    """Return the atoms of a value."""
    return value if type(value) is frozenset else (value,)


def value_of(found: set[Atom]) -> Value:
    """Return the value that has these atoms."""
    return frozenset(found) if len(found) > 1 else next(iter(found), None)


def plus(value: Value, constant: int) -> Value:
    """Add a signed constant."""
    kind = type(value)
    if kind is int:
        return value + constant & MASK
    if kind is tuple:
        root, offset, step, count = value
        if root != ABSOLUTE and constant < 0 and _is_system(constant):
            return plus(None, constant + offset)
        return (
            root,
            offset + constant & MASK if root == ABSOLUTE else offset + constant,
            step,
            count,
        )
    if value is None:
        return (ABSOLUTE, constant & MASK, 1, ANY_INDEX) if _is_system(constant) else None
    return frozenset([plus(atom, constant) for atom in value])


def _is_system(constant: int) -> bool:
    return constant & MASK in SYSTEM_REGISTERS


def loaded(address: Atom, width: int = 4) -> Atom:
    """Return the atom for what is read at `address`. Of a chain of loads, it keeps the last 3."""
    if type(address) is tuple and type(root := address[0]) is tuple and root[0] == LOADED:
        inner = root[1]
        if type(inner) is tuple and type(inner[0]) is tuple and inner[0][0] == LOADED:
            address = (LOADED, ((LOADED, None, 4), *inner[1:]), root[2]), *address[1:]
    return (LOADED, address, width), 0, 0, 0


def load_address(atom: Atom) -> tuple[Atom] | None:
    """If `atom` is a word just as it was loaded, return its address, in a tuple."""
    if type(atom) is tuple and type(root := atom[0]) is tuple and atom[1:3] == (0, 0):
        return (root[1],) if root[0] == LOADED and root[2] == 4 else None
    return None


def fixed_address(atom: Atom) -> int | None:
    """Return the constant that `atom` is, or to which it adds an index."""
    if type(atom) is tuple:
        return atom[1] if atom[0] == ABSOLUTE else None
    return atom if type(atom) is int else None


def entry_place(atom: Atom) -> int | None:
    """Return the register or stack word of the function's entry that `atom` derives from."""
    while type(atom) is tuple:
        root = atom[0]
        if type(root) is int:
            return root if root >= 0 else None
        atom = root[1] if root[0] == LOADED else (root[1],) if root[0] == SCALED else None
    return None


class Arithmetic:
    """Calculates with values. An atom that a result no longer shows is given to `lose`."""

    def __init__(self, image: Image, regions: dict[int, int], lose: Callable[[Atom], None]) -> None:
        """`regions` remembers what `region` has found for this image."""
        self._image, self._regions, self._lose = image, regions, lose

    def region(self, number: int) -> int:
        """Return a number that is the same for all of one variable, and 0 for no address at all.

        It is negative in code and in data that has no symbol.
        """
        region = self._regions.get(number)
        if region is None:
            image = self._image
            if number in SYSTEM_REGISTERS or image.is_function(number):
                region = number + 1
            elif copy := next((each for each in image.copies if number in each), None):
                region = copy.start + 1
            elif variable := image.variable_at(number):
                region = variable.address + 1 if variable.address else 0
            else:
                section = image.section_at(number) if number >= _LONGEST_STEP else None
                region = -1 - section.address if section else 0
            self._regions[number] = region
        return region

    def join(self, old: Value, new: Value, *, widen: bool) -> Value:
        """Return a value that covers both. With `widen`, a sequence of such joins soon ends."""
        found = set(atoms(old))
        fresh = [atom for atom in atoms(new) if atom not in found]
        if not fresh:
            return old
        for atom in fresh:
            if not (widen and atom is not None and self._absorb(found, atom)):
                found.add(atom)
        if None in found or len(found) > _MOST_ATOMS:
            kept = {atom for atom in found if self.matters(atom)}
            if len(kept) >= _MOST_ATOMS:
                # Keep those that were there first, so that the value stops changing.
                kept &= set(atoms(old))
            for atom in found - kept:
                self._lose(atom)
            found = kept | {None}
        return value_of(found)

    def matters(self, atom: Atom) -> bool:
        """Is it worth knowing of this atom, beside one that may be anything?"""
        if type(atom) is int:
            return self.region(atom) > 0
        if atom is None or type(atom[0]) is tuple:
            return False
        return atom[0] != ABSOLUTE or self.region(atom[1]) > 0

    def _absorb(self, found: set[Atom], atom: Atom) -> bool:
        """Make `atom` one more step of a pointer or counter in `found`, if there is such a one."""
        root, offset, step, count = (ABSOLUTE, atom, 0, 0) if type(atom) is int else atom
        if root == ABSOLUTE and not step and self._image.is_function(offset) and offset > 0xFF:
            return False
        near = []
        for known in found:
            parts = (ABSOLUTE, known, 0, 0) if type(known) is int else known
            if parts is not None and parts[0] == root:
                near.append((abs(signed(offset - parts[1])), parts[1:], type(known) is int, known))
        for distance, (start, stride, most), is_exact, known in sorted(near, key=lambda n: n[:3]):
            if is_exact and self._image.is_function(start) and start > 0xFF:
                continue
            joint = gcd(stride, step, distance)
            most = WALKS if max(most, count) <= WALKS else ANY_INDEX
            is_same = root != ABSOLUTE or self.region(start) == self.region(offset)
            if is_same or distance <= _LONGEST_STEP:
                found.remove(known)
                found.add((root, start, joint, most))
                if not is_same and not (stride and step and distance <= stride):
                    found.add((root, offset, joint, most))
                return True
        return False

    def calculate(self, operator: str, left: Value, right: Value) -> Value:
        """Apply one of the decoder's operators."""
        if type(left) is not frozenset and type(right) is not frozenset:
            return self._calculate(operator, left, right)
        found = {self._calculate(operator, a, b) for a in atoms(left) for b in atoms(right)}
        if len(found) > _MOST_ATOMS:
            return self.join(None, frozenset(found), widen=False)
        return value_of(found)

    def _calculate(self, operator: str, left: Atom, right: Atom) -> Atom:
        if type(right) is int:
            if type(left) is int:
                return _FOLDS[operator](left, right) & MASK
            return self._with_constant(operator, left, right)
        if type(left) is int and operator in ("+", "*", "&", "|"):
            return self._with_constant(operator, right, left)
        if operator == "+":
            return self._add(left, right)
        if operator == "-" and self._is_pointer(left) and not self._is_pointer(right):
            self._lose(right)
            return self._add(left, None)
        self._lose(left)
        self._lose(right)
        return None

    def _is_pointer(self, atom: Atom) -> bool:
        if type(atom) is int:
            return self.region(atom) != 0
        if atom is None:
            return False
        return bool(atom[0] == FRAME or (atom[0] == ABSOLUTE and self.region(atom[1])))

    def _add(self, left: Atom, right: Atom) -> Atom:
        """Add two atoms, of which the right one is no constant."""
        if type(left) is int:
            left = (ABSOLUTE, left, 0, 0)
        if self._is_pointer(right) or (_is_index(left) and not self._is_pointer(left)):
            left, right = right, left
        if left is not None and _is_index(right) and not self._is_pointer(right):
            root, offset, step, count = plus(left, signed(right[1]))
            if not step:
                return root, offset, *right[2:]
            is_walk = max(count, right[3]) <= WALKS
            return root, offset, gcd(step, right[2]), WALKS if is_walk else ANY_INDEX
        self._lose(right)
        if self._is_pointer(left):
            return left[0], left[1], 1, ANY_INDEX
        self._lose(left)
        return None

    def _with_constant(self, operator: str, atom: Atom, constant: int) -> Atom:
        root = None if atom is None else atom[0]
        if operator == "+":
            is_known = root in (FRAME, ABSOLUTE) or self._is_table_entry(root)
            if not is_known and self.region(constant) and constant >= _LONGEST_STEP:
                self._lose(atom)
                return ABSOLUTE, constant, 1, ANY_INDEX
            return plus(atom, signed(constant))
        if operator == "-":
            return plus(atom, -signed(constant))
        if operator == "&~":
            operator, constant = "&", constant ^ MASK
        if atom == RETURN_ADDRESS and operator in ("&", "|") and -16 <= signed(constant) < 16:
            return atom  # A handler chooses the stack to return to.
        if (operator, constant) in (("|", 1), ("&", MASK - 1)) and root not in (FRAME, ABSOLUTE):
            return atom  # The Thumb bit.
        if operator == "<<" and constant < 32:
            if type(root) is tuple and root[0] == SHIFTED_FRAME and root[1] == constant:
                return _aligned(atom[1], 1 << constant)
            if self._is_table_entry(root) and not atom[2]:
                return (SCALED, root, constant), atom[1] << constant, 0, 0
            operator, constant = "*", 1 << constant
        self._lose(atom)
        if root == FRAME and not atom[2]:
            if operator == ">>" and 2 <= constant < 16:
                return (SHIFTED_FRAME, constant), atom[1], 0, 0
            if operator == "&" and (-constant & MASK).bit_count() == 1 and signed(constant) < -3:
                return _aligned(atom[1], -constant & MASK)
        if operator == "&" and constant == MASK - 7:
            return ALIGNED
        if operator == "*" and 0 < constant <= _LONGEST_STEP * 16:
            if root == ABSOLUTE:
                return root, atom[1] * constant & MASK, atom[2] * constant & MASK or 1, atom[3]
            return ABSOLUTE, 0, constant, ANY_INDEX
        if operator == "&" and 0 < constant < ANY_INDEX:
            step = constant & -constant
            return ABSOLUTE, 0, step, constant // step + 1
        return None

    def _is_table_entry(self, root: Any) -> bool:
        if type(root) is not tuple or root[0] != LOADED:
            return type(root) is tuple and root[0] == SCALED
        address = root[1]
        return _is_index(address) and self._image.is_constant(address[1])


def _is_index(atom: Atom) -> bool:
    return type(atom) is tuple and atom[0] == ABSOLUTE


def _aligned(offset: int, alignment: int) -> Atom:
    """Return the lowest that an address in the frame can be once it is rounded down."""
    return FRAME, (offset & ~3) - (alignment - 4), 0, 0
