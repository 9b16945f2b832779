"""Works out what a value can be across the whole program, and so where a pointer's call goes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from testbed.analysis.bounds.image import Variable
from testbed.analysis.bounds.memory import Memory
from testbed.analysis.bounds.program import Program
from testbed.analysis.bounds.summary import ALL_ON_STACK, Call, Handover, place_of
from testbed.analysis.bounds.values import (
    ABSOLUTE,
    ANY_INDEX,
    FRAME,
    LOADED,
    ON_STACK,
    Atom,
    Value,
    atoms,
    fixed_address,
    load_address,
    plus,
)

_DEEPEST, _MOST_STEPS = 60, 20_000
_MOST_IN_DOUBT, _MOST_ENTRIES = 8, 1024
_NULL_PAGE = 0x100
_SIG_IGN = 1
"""Neither it nor a null pointer is ever called."""


class Local(NamedTuple):
    """An address in a frame, as the call at `address` in `function` passes it."""

    function: int
    address: int
    offset: int


class Known(NamedTuple):
    """Constants, indexed addresses and locals that a value may be."""

    atoms: frozenset[Atom] = frozenset()
    is_all: bool = True
    """Whether it can be nothing else."""
    from_table: bool = False
    """Whether a table's other fields may be among them."""


UNKNOWN = Known(is_all=False)
Given = Mapping[int, Known] | None
"""A function's arguments, by place. None stands for those of all its callers together."""


def union(parts: Iterable[Known]) -> Known:
    """Return all that any of `parts` may be."""
    parts = list(parts)
    return Known(
        frozenset().union(*(part.atoms for part in parts)),
        all(part.is_all for part in parts),
        any(part.from_table for part in parts),
    )


class Targets(NamedTuple):
    """The functions that a call may reach."""

    functions: frozenset[int]
    is_all: bool


class Pointers:
    """Only what is certain is marked as all. The rest serves as advice."""

    def __init__(self, program: Program) -> None:
        self._program, self._image = program, program.image
        self._fixed_readers = program.library.listed("read_fixed_structures")
        self.keeps_locals = bool(self._fixed_readers)
        self._cache: dict[tuple[object, ...], Known] = {}
        self._active: dict[tuple[object, ...], int] = {}
        """The questions being answered, each with the number of loads and sums that led to it."""
        self._detours = self._steps = self._cycles = 0
        self._memory: Memory | None = None

    @property
    def memory(self) -> Memory:
        """Which variables escape. It is worked out when a pointer first comes from memory."""
        if self._memory is None:
            waiting = self._active, self._detours, self._steps
            self._active, self._memory = {}, Memory(self._program)
            while self._follow_handovers(self._memory):
                self._cache.clear()
            self._active, self._detours, self._steps = waiting
        return self._memory

    def _follow_handovers(self, memory: Memory) -> bool:
        """Let escape what goes to a callee, through a pointer, that keeps it. Say if any does."""
        before, verdicts = memory.changes, {}
        for summary in self._program.summaries.values():
            for address, handover in summary.hands_over:
                if handover not in verdicts:
                    verdicts[handover] = self._is_kept(handover)
                if verdicts[handover]:
                    memory.escape(address)
                else:
                    memory.copy(address)
        return memory.changes != before

    def _is_kept(self, first: Handover) -> bool:
        summaries, seen = self._program.summaries, {first}
        pending = [first]
        for function, address, place in pending:
            for call in self._calls_at(function, address):
                targets = self.targets(function, call, None)
                if not targets.is_all:
                    return True
                for callee in map(summaries.__getitem__, targets.functions):
                    leaks_stack = place >= ON_STACK and ALL_ON_STACK in callee.leaks
                    writes = any(atom[0] == place for atom, _ in callee.writes)
                    parks = any(each == place for each, _ in callee.parks)
                    if leaks_stack or writes or parks or place in callee.leaks:
                        return True
                    onward = {each for source, each in callee.passes if source == place} - seen
                    seen |= onward
                    pending += onward
        return False

    def _calls_at(self, function: int, address: int) -> list[Call]:
        program = self._program
        summary = (
            program.summaries[function] if self.is_covered(function) else program.detailed(function)
        )
        return [call for call in summary.calls if call.address == address]

    def targets(self, function: int, call: Call, given: Given) -> Targets:
        """Return where a call goes."""
        if call.callee is not None:
            return Targets(frozenset([call.callee]), True)
        listed = self._from_library(function)
        if listed and function not in self._of_rtos:
            # The facts cover all that it loads. What a caller passes, such as `main`, comes on top.
            passed = [atom for atom in atoms(call.pointer) if _is_argument(atom)]
            passed = [] if self.is_covered(function) else passed
            return _united([listed, *(self._targets_of(a, function, given) for a in passed)])
        if (function, call.address) in self._constructor_calls:
            # Its loop is followed past the end of the array too, where any words may lie.
            words = [*atoms(call.pointer), *map(self._image.read, self._constructors)]
            unknown = [atom for atom in atoms(call.pointer) if atom is None or _is_argument(atom)]
            found_there = self.functions(Known(frozenset(self._pointers_among(words))))
            return _united([found_there, *(self._targets_of(a, function, given) for a in unknown)])
        found = [self._targets_of(atom, function, given) for atom in atoms(call.pointer)]
        if listed and not _united(found).is_all:
            return _united([listed, *(each for each in found if each.is_all)])
        return _united(found)

    def is_covered(self, function: int) -> bool:
        """Do a library's facts say all about the pointers that a function calls?"""
        is_listed = function in self._listed or function in self._registrars
        takes_main = function in self._program.conventions.array_readers
        return is_listed and not takes_main and function not in self._of_rtos

    def _targets_of(self, atom: Atom, function: int, given: Given) -> Targets:
        found = self.functions(self.evaluate(atom, function, given))
        return found if found.is_all else self._virtual(atom, function) or found

    @cached_property
    def _constructor_calls(self) -> set[tuple[int, int]]:
        """The calls, each with its function, that step through an array of constructors."""
        image, found = self._image, set()
        for function, summary in self._program.summaries.items():
            constants = {*map(image.read, summary.literals), *summary.built}
            if not constants.isdisjoint(image.array_edges):
                for call in self._program.detailed(function).calls:
                    places = [at[0] for at in map(load_address, atoms(call.pointer)) if at]
                    starts = [at[1] for at in places if type(at) is tuple and at[0] == ABSOLUTE]
                    if any(map(self._is_in_array, starts)):
                        found.add((function, call.address))
        return found

    def _is_in_array(self, address: int) -> bool:
        """Does a walk from here read constructors? It may start at either end, or past one."""
        image = self._image
        is_near = any(each.start - 4 <= address <= each.stop + 4 for each in image.arrays)
        variable = image.variable_at(address)
        is_table = variable and any(self._plain_functions(variable, address, 4))
        return is_near and (not is_table or any(address in each for each in image.arrays))

    @cached_property
    def _constructors(self) -> list[int]:
        """The places of the pointers to constructors and destructors, which lie side by side."""
        return [place for array in self._image.arrays for place in array[::4]]

    def functions(self, known: Known) -> Targets:
        """Return the functions among what a pointer may be."""
        found, is_all = set(), known.is_all
        for atom in known.atoms:
            function = self._program.conventions.function_for(atom) if type(atom) is int else None
            if function in self._program.summaries:
                found.add(function)
            elif type(atom) is not int or (
                atom > _SIG_IGN and not self._is_other_field(atom, known)
            ):
                is_all = False
        has_only_others = not found and any(atom not in (0, _SIG_IGN) for atom in known.atoms)
        return Targets(frozenset(filter(None, found)), is_all and not has_only_others)

    def _is_other_field(self, word: int, known: Known) -> bool:
        """Is this word of a table a name or a number, and not code of which nothing is known?"""
        image = self._image
        if not known.from_table:
            return False
        if word & 1 != image.code_bit or word < 0x10000 or word >= 0xE0000000:
            return True
        if image.section_at(word):
            return not image.function_at(word) or image.is_data(word)
        return all(byte == 0 or 32 <= byte < 127 for byte in word.to_bytes(4, "little")[:3]) and (
            word >> 24 == 0 or word >> 24 >= 32
        )

    def evaluate(self, value: Value, function: int, given: Given, at: int | None = None) -> Known:
        """Return what a value of `function` can be. `at` is the call that passes it, if any."""
        if not self._active:
            self._steps = 0
        if type(value) is frozenset:
            return union(self.evaluate(atom, function, given, at) for atom in value)
        if type(value) is not tuple or value[0] == ABSOLUTE:
            return UNKNOWN if value is None else Known(frozenset([value]))
        root, offset, step, count = value
        if root == FRAME and at is not None and not step:
            return Known(frozenset([Local(function, at, offset)]))
        self._detours += bool(offset or step)
        if type(root) is tuple:
            found = self._load(root[1], function, given) if root[::2] == (LOADED, 4) else UNKNOWN
        elif root < 0:
            found = UNKNOWN
        elif given is None:
            found = self.incoming(function, root)
        else:
            found = given.get(root, UNKNOWN)
        self._detours -= bool(offset or step)
        if not offset and not step:
            return found
        moved = {_moved(atom, offset, step, count) for atom in found.atoms if atom != 0}
        is_all = found.is_all and None not in moved and bool(moved or not found.atoms - {0})
        # Null plus an index may be an address all the same, in a sum of two integers.
        return Known(
            frozenset(moved - {None}), is_all and not (0 in found.atoms and offset > 0xFFF)
        )

    def _load(self, address: Atom, function: int, given: Given) -> Known:
        self._detours += 1
        places = self.evaluate(address, function, given)
        self._detours -= 1
        is_fixed = function in self._fixed_readers
        parts = [
            self.content(place, is_fixed=is_fixed) for place in places.atoms if not _is_null(place)
        ]
        return union([*parts, Known(is_all=places.is_all)])

    def _remembering(self, key: tuple[object, ...], parts: Iterator[Known]) -> Known:
        """Answer a question that may lead back to itself, which adds nothing if it is a copy."""
        if key in self._cache:
            return self._cache[key]
        self._steps += 1
        if key in self._active or len(self._active) > _DEEPEST or self._steps > _MOST_STEPS:
            self._cycles += 1
            return Known(is_all=self._active.get(key) == self._detours)
        cycles, self._active[key] = self._cycles, self._detours
        found = union(parts)
        del self._active[key]
        if cycles == self._cycles or not self._active or not found.is_all:
            self._cache[key] = found
        return found

    def incoming(self, function: int, place: int) -> Known:
        """Return all that any caller passes in a place."""

        def parts() -> Iterator[Known]:
            program = self._program
            yield Known(is_all=function not in program.pointed_to)
            for caller, call in program.calls_of(function):
                yield self.evaluate(call.argument(place), caller, None)

        return self._remembering(("incoming", function, place), parts())

    def content(self, place: Atom, *, is_fixed: bool = False) -> Known:
        """Return what the word at an address may be. If `is_fixed`, pointers to it do no harm."""
        image = self._image
        if type(place) is Local:
            calls = self._calls_at(place.function, place.address) if is_fixed else ()
            values = [call.local(place.offset) for call in calls] or [None]
            return union(self.evaluate(value, place.function, None) for value in values)
        if type(place) is tuple:
            if place[1] < _NULL_PAGE:
                return UNKNOWN
            return self._remembering(("table", place), self._table(*place[1:]))
        if image.is_constant(place):
            word = image.read(place)
            return UNKNOWN if word is None else Known(frozenset([word]))
        return self._remembering(("word", place, is_fixed), self._word(place, is_fixed))

    def field(self, structure: Atom, offset: int) -> Known:
        """Return a word of a structure that a callee only reads."""
        place = _moved(structure, offset, 0, 0)
        return self.content(place, is_fixed=True)

    def _word(self, address: int, is_fixed: bool) -> Iterator[Known]:
        memory = self.memory
        variable, first = self._image.variable_at(address), memory.first_value(address)
        if variable is None or first is None:
            yield UNKNOWN
            return
        stores = list(memory.stores_to(address, variable))
        is_closed = variable not in memory.escaped or (is_fixed and memory.is_set_up(variable))
        yield Known(frozenset([first]), is_closed and not memory.is_set_elsewhere(variable))
        if not is_closed:
            yield Known(frozenset(self._pointers_among(memory.constants_in(address))))
            return
        in_doubt = variable in memory.in_doubt and not is_fixed
        for store in stores:
            is_cheap = (
                store.is_certain
                or store.is_likely
                or not any(map(load_address, atoms(store.value)))
            )
            found = self.evaluate(store.value, store.function, None) if is_cheap else UNKNOWN
            if store.is_certain and not found.is_all:
                yield found
                return
            if store.is_certain:
                yield found._replace(from_table=found.from_table or store.is_indexed)
            else:
                yield Known(frozenset(self._pointers_among(found.atoms)))
                in_doubt |= store.is_likely and not found.is_all
        if in_doubt:
            pool = self._loose_pointers()
            yield Known(frozenset(pool)) if len(pool) <= _MOST_IN_DOUBT else UNKNOWN

    def _pointers_among(self, words: Iterable[Atom]) -> Iterator[int]:
        function_for = self._program.function_pointed_to
        return (word for word in words if type(word) is int and function_for(word) is not None)

    def _table(self, start: int, step: int, count: int) -> Iterator[Known]:
        """Yield the words that a load with an index may read.

        A compiler may turn table[i - 1] into an index from the word before the table. So the
        functions in the variables that follow count too, as far as the index may reach.
        """
        image, step = self._image, step if step % 4 == 0 else 4
        variable, section = image.variable_at(start), image.section_at(start)
        if variable is None and section and image.is_constant(start) and 2 < count != ANY_INDEX:
            variable = Variable(start, min(start + step * count, section.end), "")
        following = self.memory.within_reach(start, step, count)
        tables = [variable] if variable else []
        if (
            variable is None
            or variable.end - variable.address <= step
            or self._is_last(variable, start, step)
        ):
            # One entry is no table, so the index is meant for the next variable.
            meant = [each for each in following[:1] if each.address - start <= 4 * step]
            is_used = variable and variable.end - variable.address <= step and not meant
            tables, following = (tables if is_used else meant), [*tables, *following]
        if variable is None and tables:  # Assembly may have a short table without a symbol here.
            following.append(Variable(start, tables[0].address, ""))
        yield Known(is_all=bool(tables), from_table=True)
        for table in tables:
            for place in _in_phase(table, start, step):
                yield (word := self.content(place))
                if not word.is_all:
                    yield Known(frozenset(self._plain_functions(table, start, step)))
                    return
        for other in following:
            if other not in tables:
                yield Known(frozenset(self._plain_functions(other, start, step)))

    def _plain_functions(self, variable: Variable, start: int, step: int) -> Iterator[int]:
        for place in _in_phase(variable, start, step)[:_MOST_ENTRIES]:
            yield from self._pointers_among(self.memory.constants_in(place))

    def _is_last(self, variable: Variable, start: int, step: int) -> bool:
        """Is `start` at the end of a variable that has no functions there?"""
        return start + step >= variable.end and not any(
            self._plain_functions(variable, start, step)
        )

    def _loose_pointers(self) -> set[int]:
        """Return the user's functions whose address may be anywhere in memory."""
        return {p for p in self.memory.loose_pointers() if p & ~1 not in self._private}

    def candidates(self, call: Call, seen: frozenset[int]) -> list[int]:
        """Return what the program suggests for a call of which only the targets `seen` are known.

        For a field of a structure, those are the functions that are stored at its offset.
        """
        places = [place[0] for atom in atoms(call.pointer) if (place := load_address(atom))]
        offsets = {place[1] for place in places if type(place) is tuple and place[0] != ABSOLUTE}
        pointers = self._loose_pointers()
        fitting = frozenset(each for each in pointers if self.memory.fields(each) & offsets)
        return sorted(seen | self.functions(Known(fitting)).functions) or self.loose_functions()

    def loose_functions(self) -> list[int]:
        """Return the user's functions that a pointer from anywhere may reach."""
        return sorted(self.functions(Known(frozenset(self._loose_pointers()))).functions)

    def _virtual(self, atom: Atom, function: int) -> Targets | None:
        """Return the targets of a C++ call through a table that an object points to.

        The code cannot tell that table from one that C would use, so any function counts whose
        address is loose in memory.
        """
        slot = load_address(atom)
        if not slot or type(slot[0]) is not tuple or slot[0][2]:
            return None
        holder = load_address((slot[0][0], 0, 0, 0))
        if not holder or self._program.sources.is_c(function):
            return None
        if (fixed := fixed_address(holder[0])) is not None and not self._image.section_at(fixed):
            return None  # Such as the table of a maker's routines in ROM.
        methods = set(self.memory.virtual_methods(slot[0][1], function))
        if not methods:
            return None
        return self.functions(Known(frozenset(methods | self._loose_pointers())))

    @cached_property
    def _private(self) -> set[int]:
        """The library's functions to which only the library itself has pointers."""
        library = self._program.library
        patterns = {pattern for _, listed in library.table("targets") for pattern in listed}
        return library.functions(*patterns) | library.listed("private")

    @cached_property
    def _listed(self) -> dict[int, set[int]]:
        """By function of a library, the pointers that the facts list for it."""
        program, image = self._program, self._image
        library, listed = program.library, defaultdict[int, set[int]](set)
        tables = list(library.table("targets"))
        for streams in library.streams():
            makers, own = (
                library.functions(streams["maker"]),
                library.functions(*streams["own_makers"]),
            )
            callers = {caller for maker in makers for caller, _ in program.callers.get(maker, ())}
            if callers <= own and not makers & program.pointed_to:
                for name, patterns in streams["targets"].items():
                    tables += ((function, patterns) for function in library.functions(name))
        for function, patterns in tables:
            listed[function] |= {each | image.code_bit for each in library.functions(*patterns)}
        for function, arrays in library.table("arrays"):
            listed[function] |= set()
            for array in arrays:
                start, end = (image.symbols.get(f"{array}_{edge}", 0) for edge in ("start", "end"))
                size = min(end - start, len(image.bytes_from(start)))
                listed[function] |= {image.read(start + at) or 0 for at in range(0, size, 4)}
        return listed

    @cached_property
    def _registrars(self) -> dict[int, list[tuple[int, int]]]:
        """By function of a library, the functions and places that give it its pointers."""
        found: dict[int, list[tuple[int, int]]] = {}
        for caller, registrars, number, _ in self._program.library.registered():
            found.setdefault(caller, []).extend((each, place_of(number)) for each in registrars)
        return found

    @cached_property
    def _of_rtos(self) -> set[int]:
        return {each[0] for each in self._program.library.registered() if each[3]}

    def _from_library(self, function: int) -> Targets | None:
        if function not in self._listed and function not in self._registrars:
            return None
        registrars = self._registrars.get(function, ())
        is_whole = not (function in self._of_rtos and self._program.has_rtos_inlined)
        parts = [self.incoming(*each) for each in registrars]
        listed = Known(frozenset(self._listed.get(function, ())), is_whole)
        return self.functions(union([listed, *parts]))


def _united(parts: Sequence[Targets]) -> Targets:
    functions = frozenset[int]().union(*(part.functions for part in parts))
    return Targets(functions, all(part.is_all for part in parts))


def _is_argument(atom: Atom) -> bool:
    return type(atom) is tuple and type(atom[0]) is int and atom[0] >= 0


def _is_null(place: Atom) -> bool:
    """Is this a field of a null pointer? The code tests for that, or never gets so far."""
    return type(place) is int and place < _NULL_PAGE


def _moved(atom: Atom, offset: int, step: int, count: int) -> Atom:
    if type(atom) is Local:
        return None if step else atom._replace(offset=atom.offset + offset)
    atom = plus(atom, offset)
    if not step:
        return atom
    return (ABSOLUTE, atom, step, count) if type(atom) is int else (ABSOLUTE, atom[1], 1, ANY_INDEX)


def _in_phase(variable: Variable, start: int, step: int) -> range:
    """Return the words of a variable that are a whole number of steps from `start`."""
    return range(variable.address + (start - variable.address) % step, variable.end - 3, step)
