"""Who may store to each variable, and which functions' addresses are loose in memory.

A variable *escapes* when its address is kept in memory, or goes where the analysis loses track of
it. Every store to any other variable is known.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from testbed.analysis.bounds import elf
from testbed.analysis.bounds.image import Variable
from testbed.analysis.bounds.program import Program
from testbed.analysis.bounds.values import ABSOLUTE, ANY_INDEX, LOADED, Value, atoms, fixed_address

_VIRTUAL_TABLES = ("_ZTV", "_ZTC")
_RUNTIME_TABLES = ("_ZTVN10__cxxabiv1", "_ZTVSt9type_info")
"""Those of C++'s own classes for type information, which only its runtime calls."""
_CLEARED = (".bss", ".sbss")
_NEAR = 4
_MOST_BIAS = 1024
"""The furthest that a compiler is taken to move a table's start, for an index with no limit."""


class Store(NamedTuple):
    """A store that may reach a word."""

    function: int
    value: Value
    is_indexed: bool = False
    is_certain: bool = True
    """Whether it is aimed at this variable, and not at one before it."""
    is_likely: bool = False
    """Whether that other one is too short for an index."""


class Memory:
    """The escapes grow as calls through pointers are resolved, and `changes` counts that."""

    def __init__(self, program: Program) -> None:
        self._program, self._image = program, program.image
        self._is_shared = program.conventions.is_linux
        self.escaped: set[Variable] = set()
        self.in_doubt: set[Variable] = set()
        """Arrays whose end is where another variable's address points."""
        self._copied: set[Variable] = set()
        self._addresses: set[int] = set()
        self.changes = 0
        self._loose: tuple[int, set[int]] = (-1, set())
        self._stores: dict[Variable, list[tuple[int, int, int, int, Value]]] = defaultdict(list)
        self._strays: dict[Variable, list[Store]] = defaultdict(list)

        image, vectors = self._image, program.vectors
        for address, places in program.data_words.items():
            if not image.is_function(address) and places != [vectors and vectors.address]:
                self.escape(address)
        handlers = set(vectors.handlers.values()) if vectors else set()
        for function, summary in program.summaries.items():
            for address in summary.escapes:
                self.escape(address)
            for address in summary.copies:
                self.copy(address)
            if function in program.assumed or (
                function in program.pointed_to and function not in handlers
            ):
                for atom in atoms(summary.results.get(0)):
                    if (returned := fixed_address(atom)) is not None:
                        self.escape(returned)
            for (place, width), value in summary.stores.items():
                _, start, step, count = (ABSOLUTE, place, 0, 0) if type(place) is int else place
                self._add_store(function, start, step, count, width, value)

    def _add_store(
        self, function: int, start: int, step: int, count: int, width: int, value: Value
    ) -> None:
        variable = self._image.variable_at(start)
        if all(atom == 0 or self._is_first_value(atom) for atom in atoms(value)):
            return
        if variable:
            self._stores[variable].append((function, start, step, width, value))
        if step and width == 4:
            is_array = variable is not None and variable.end - start > step
            for index, other in enumerate(self.within_reach(start, step, count)):
                is_likely = not is_array and (not index or other.address - start <= _NEAR * step)
                self._strays[other].append(Store(function, value, True, False, is_likely))

    def _is_first_value(self, atom: Value) -> bool:
        """Is this what start-up copies from flash into the variables?"""
        if type(atom) is not tuple or type(atom[0]) is not tuple or atom[0][0] != LOADED:
            return False
        address = fixed_address(atom[0][1])
        return address is not None and any(address in copy for copy in self._image.copies)

    def within_reach(self, start: int, step: int, count: int) -> list[Variable]:
        """Return the variables after `start` that an index from there may be meant for."""
        reach = min(step * count, _MOST_BIAS) if count == ANY_INDEX else step * count
        following = self._image.variables_after(start, start + reach)
        file_of = self._image.object_file
        return [
            each
            for each in following
            # A compiler reaches the variables of one file from a common base.
            if each.address - start <= _NEAR * step or file_of(each.address) == file_of(start)
            if not self._is_system_table(each.address)
        ]

    def _is_system_table(self, address: int) -> bool:
        """Is `address` in a table that only the processor, start-up or C++'s own calls read?"""
        image, vectors = self._image, self._program.vectors
        variable, section = image.variable_at(address), image.section_at(address)
        return bool(
            (vectors and vectors.address <= address < vectors.end)
            or (variable and variable.name.startswith(_VIRTUAL_TABLES))
            or (section and section.name.endswith("_array"))
            or any(address in array for array in image.arrays)
        )

    def escape(self, address: int) -> None:
        """Note that `address` may be anywhere."""
        if address not in self._addresses:
            self._addresses.add(address)
            self.changes += 1
            variable, before = (
                self._image.variable_at(address),
                self._image.variable_at(address - 1),
            )
            if variable:
                self.escaped.add(variable)
            if before and before != variable and before.end - before.address > 4:
                self.in_doubt.add(before)

    def copy(self, address: int) -> None:
        """Note that what the variable at `address` holds may be anywhere."""
        variable = self._image.variable_at(address)
        if variable and variable not in self._copied:
            self._copied.add(variable)
            self.changes += 1

    def first_value(self, address: int) -> int | None:
        """Return the word that start-up leaves at `address`, if it sets that one."""
        section = self._image.section_at(address)
        if section and section.kind == elf.NO_BITS:
            return 0 if section.name.startswith(_CLEARED) else None
        return self._image.read(address)

    def is_set_elsewhere(self, variable: Variable) -> bool:
        """Does a pointer that the program never sets, yet keeps writable, suggest another writer?

        That may be a boot loader or a debugger if it is null, and under Linux any other task.
        """
        return variable not in self._stores and (self._is_shared or not self.is_set_up(variable))

    def is_set_up(self, variable: Variable) -> bool:
        """Does the file, or a store by name, give a variable anything but zeros?"""
        content = self._image.bytes_from(variable.address)[: variable.end - variable.address]
        return variable in self._stores or any(content)

    def stores_to(self, address: int, variable: Variable) -> Iterator[Store]:
        """Yield the stores by name that may change the word at `address`."""
        for function, start, step, width, value in self._stores.get(variable, ()):
            distance = (address - start) % step if step else address - start
            if not distance and width == 4 and not step % 4:
                yield Store(function, value, bool(step))
            elif -4 < distance < width or (step and distance > step - 4):
                yield Store(function, value if width == 4 and step else None, True)
        yield from self._strays.get(variable, ())

    def constants_in(self, address: int) -> Iterator[Value]:
        """Yield what is plain to see of a word: its first value, and the constants stored in it."""
        yield self.first_value(address)
        if variable := self._image.variable_at(address):
            for store in self.stores_to(address, variable):
                yield from atoms(store.value) if store.is_certain else ()

    def loose_pointers(self) -> set[int]:
        """Return the pointers to functions that a load from an unknown address may give."""
        if self._loose[0] != self.changes:
            program = self._program
            held = [
                (word, at)
                for word, each in program.data_words.items()
                for at in each
                if at % 4 == 0
            ]
            held += (pair for summary in program.summaries.values() for pair in summary.parked)
            function_for = program.conventions.function_for
            pointers = {word for word, at in held if function_for(word) and self._is_open(at)}
            pointers |= self._addresses
            found = {word for word in pointers if program.function_pointed_to(word) is not None}
            self._loose = self.changes, found
        return self._loose[1]

    def _is_open(self, address: int) -> bool:
        """May the word at `address` be read by way of a pointer, or end up somewhere else?"""
        variable = self._image.variable_at(address)
        is_open = not variable or variable in self.escaped or variable in self._copied
        return is_open and not self._is_system_table(address)

    def fields(self, pointer: int) -> set[int]:
        """Return the offsets at which structures are seen to hold `pointer`."""
        return self._fields.get(pointer, set())

    @cached_property
    def _fields(self) -> dict[int, set[int]]:
        program, found = self._program, defaultdict[int, set[int]](set)
        places = [(word, at) for word, each in program.data_words.items() for at in each]
        for summary in program.summaries.values():
            for value, offset in summary.fields:
                found[value].add(offset)
            places += (
                (v, at) for (at, _), v in summary.stores.items() if type(at) is type(v) is int
            )
        for word, place in places:
            if variable := self._image.variable_at(place):
                found[word].add(place - variable.address)
        return found

    def virtual_methods(self, offset: int, caller: int) -> Iterator[int]:
        """Yield the word at `offset` from each place in a C++ table that objects may point to."""
        image = self._image
        is_runtime = self._program.sources.is_library(caller) or any(
            "cxxabi" in symbol.name or symbol.name.startswith(("__cxa", "__dynamic_cast"))
            for symbol in image.functions[caller].symbols
        )
        for table, start in self._address_points:
            word = image.read(start + offset) if table.address <= start + offset < table.end else 0
            is_wanted = is_runtime or not table.name.startswith(_RUNTIME_TABLES)
            if word and is_wanted and image.is_function(word):
                yield word

    @cached_property
    def _address_points(self) -> list[tuple[Variable, int]]:
        """An object points to the first function of a table, or of the part for a base class.

        Before that stand an offset and the class's type information, neither of them code.
        """
        image, found = self._image, []
        for table in image.variables:
            if table.name.startswith(_VIRTUAL_TABLES):
                for place in range(table.address + 8, table.end, 4):
                    before = [image.read(place - back) or 0 for back in (4, 8)]
                    is_first = place == table.address + 8 or place in self._addresses
                    if not any(map(image.is_function, before)) and (is_first or before[1] >> 31):
                        found.append((table, place))
        return found
