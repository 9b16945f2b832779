"""Every function of a program, summarised, callees first."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property

from testbed.analysis.bounds.conventions import Conventions
from testbed.analysis.bounds.image import Image
from testbed.analysis.bounds.library import Library
from testbed.analysis.bounds.names import Names
from testbed.analysis.bounds.sources import Sources
from testbed.analysis.bounds.state import PRESERVED
from testbed.analysis.bounds.summary import Call, Summary
from testbed.analysis.bounds.values import atoms
from testbed.analysis.bounds.vectors import Vectors, find_vectors
from testbed.analysis.bounds.walk import Steps, Walk

_GREATEST_BYTE = 0xFF
_MOST_SPILLS = 256
_SMALL_BYTES = 128
"""A larger function is first followed roughly, and in detail only if that turns out to matter."""


class Program:
    """A function is the address of its body."""

    def __init__(
        self, image: Image, bodies: Mapping[int, int] | None = None, checks: Collection[int] = ()
    ) -> None:
        """Read firmware, or else a Linux task that has these `bodies` behind these `checks`."""
        self.image = image
        self.sources = Sources(image.elf)
        self.names = Names(image, frozenset(checks))
        self.library = Library(image, self.names, self.sources)
        self.conventions = known = Conventions(image, self.names, self.library, bodies)
        self.vectors: Vectors | None = None if known.is_linux else find_vectors(image)
        if self.vectors:
            known.first_sp = self.vectors.first_sp
            known.starts |= {self.vectors.handlers.get(1, -1)}
        elif not known.is_linux:
            known.starts |= {image.elf.entry & ~1}
        self._functions = [start for start in image.functions if start not in checks]
        self._detailed: dict[int, Summary] = {}
        self._summarise()
        if unkept := self._register_variables():
            known.unkept = unkept
            self._summarise()

    def _summarise(self) -> None:
        self.summaries: dict[int, Summary] = {}
        self.assumed: set[int] = set()
        """The functions of which a caller assumed the calling convention, in a recursion."""
        for function in self._functions:
            if function not in self.summaries:
                self._summarise_from(function)

    def _summarise_from(self, first: int) -> None:
        """Work out a function, and on the way each callee that has no summary yet."""
        stack, started = [self._start(first, self._is_large(first))], {first}
        answer: Summary | None = None
        while stack:
            summary, steps = stack[-1]
            try:
                callee = steps.send(answer)
            except StopIteration:
                stack.pop()
                if summary.is_rough and (summary.gaps or summary.results.keys() & PRESERVED):
                    stack.append(self._start(summary.function, roughly=False))
                    answer = None
                else:
                    answer = self.summaries[summary.function] = summary
                continue
            answer = self.summaries.get(callee)
            if answer is None and callee in started:
                self.assumed.add(callee)
            elif answer is None:
                started.add(callee)
                stack.append(self._start(callee, self._is_large(callee)))

    def _is_large(self, function: int) -> bool:
        size = self.image.functions[function].end - function
        return size > _SMALL_BYTES and function not in self.conventions.creators

    def _start(self, function: int, roughly: bool) -> tuple[Summary, Steps]:
        walk = Walk(self.conventions, function, None if roughly else ())
        return walk.summary, walk.run()

    def _register_variables(self) -> list[int]:
        """Return the registers that some function changes, although it should preserve them."""
        known = self.conventions
        found: set[int] = set()
        for function, summary in self.summaries.items():
            changed = summary.results.keys() & PRESERVED
            is_proper = not summary.gaps and function not in known.never_return
            # A direct caller has seen what the function does.
            if changed and is_proper and (function in self.assumed or function in self.pointed_to):
                found |= set() if self.sources.is_library(function) else changed
        return sorted(found)

    @cached_property
    def pointed_to(self) -> set[int]:
        """The functions whose address the data holds, or the code does more with than call."""
        values = set(self.data_words)
        for summary in self.summaries.values():
            values.update(summary.escapes, summary.results.values(), dict(summary.parked))
            for call in summary.calls:
                # A long call leaves its callee's address in a register.
                own = call.callee and call.callee | self.image.code_bit
                passed = (value for value in call.registers if value != own)
                values.update((call.pointer,), passed, call.slots.values())
        pointers = {atom for value in values for atom in atoms(value) if type(atom) is int}
        return {f for f in map(self.function_pointed_to, pointers) if f is not None}

    def function_pointed_to(self, word: int) -> int | None:
        """Return the function of which `word` may be the address, and not just an equal number.

        That matters where code starts near address 0.
        """
        function = self.conventions.function_for(word)
        may_be_number = function and (self.conventions.is_linux or word <= _GREATEST_BYTE)
        return None if may_be_number and word not in self._addresses else function

    @cached_property
    def _addresses(self) -> set[int | None]:
        """The words that the linker may have filled in. A Linux task has a relocation for each."""
        image = self.image
        if self.conventions.is_linux:
            return set(map(image.read, image.elf.relocated_places()))
        found: set[int | None] = {
            word
            for word, places in self.data_words.items()
            if not all(map(self._may_be_text, places))
        }
        for summary in self.summaries.values():
            found.update(map(image.read, summary.literals), summary.built)
        return found

    def _may_be_text(self, place: int) -> bool:
        """A string of one letter, padded to a word, has no symbol and has no pointer beside it."""
        image, section = self.image, self.image.section_at(place)
        beside = [at for at in (place - 4, place + 4) if image.section_at(at) == section]
        words = (image.read(at) or 0 for at in beside if not image.variable_at(at))
        return not image.variable_at(place) and not any(map(image.is_function, words))

    @cached_property
    def data_words(self) -> dict[int, list[int]]:
        """By address in the program, the places in the data that hold it."""
        return self.image.pointers({at for each in self.summaries.values() for at in each.literals})

    @cached_property
    def callers(self) -> dict[int, list[tuple[int, Call]]]:
        """By function, the direct calls of it, each with its caller."""
        callers = defaultdict(list)
        for function, summary in self.summaries.items():
            for call in summary.calls:
                if call.callee is not None:
                    callers[call.callee].append((function, call))
        return dict(callers)

    @cached_property
    def has_rtos_inlined(self) -> bool:
        """Whether link-time optimisation may have inlined the RTOS's calls, or changed them."""
        kernel = self.names.named("xTaskCreate", "xTaskCreateStatic")
        is_changed = not kernel or any(self.image.functions[each].is_local for each in kernel)
        return is_changed and any(name.startswith("pxCurrentTCB") for name in self.image.symbols)

    def calls_of(self, function: int) -> Iterator[tuple[int, Call]]:
        """Yield the direct calls of a function, each with its caller, in all the detail known."""
        for caller in dict.fromkeys(caller for caller, _ in self.callers.get(function, ())):
            yield from ((caller, c) for c in self.detailed(caller).calls if c.callee == function)

    def detailed(self, function: int) -> Summary:
        """Return a summary with all that can be known of the values in a function's calls."""
        if function not in self._detailed:
            summary = self.summaries[function]
            if summary.is_rough and not (exact := self._walk_again(function, ())).gaps:
                summary = exact
            if private := self._private_slots(summary):
                exact = self._walk_again(function, private)
                summary = summary if exact.gaps else exact
            self._detailed[function] = summary
        return self._detailed[function]

    def _private_slots(self, summary: Summary) -> set[int]:
        """Return the slots of an exposed frame that no pointer may reach all the same.

        A pointer may be to the middle of a structure, so it takes the DWARF, which is slow to read,
        to tell where the variables are.
        """
        callees = {call.callee for call in summary.calls}
        if not summary.exposed or summary.gaps or callees & self.conventions.returns_twice:
            return set()
        values = [value for call in summary.calls for value in (call.pointer, *call.registers)]
        is_in_doubt = any(type(value) is frozenset and None in value for value in values)
        is_in_doubt |= any(c.callee is None and c.pointer is None for c in summary.calls)
        if not is_in_doubt and summary.frame_pointer is None:
            return set()
        layout = self.sources.layout(summary.function, summary.frame_pointer, -summary.size)
        spills = summary.function in self.library.listed("spills")
        if layout is None and not spills:
            return set()
        scalars, others = layout or (frozenset(), frozenset())
        if spills and others:  # Paths that no run takes may seem to expose more.
            return set(range(-summary.size, min(others), 4))
        inside = [at for at in summary.exposed | others if at >= -summary.size]
        below = range(-summary.size, min(inside, default=-summary.size), 4)[:_MOST_SPILLS]
        return {*below, *scalars} - summary.exposed

    def _walk_again(self, function: int, private: Collection[int]) -> Summary:
        walk = Walk(self.conventions, function, private)
        steps, answer = walk.run(), None
        try:
            while True:
                answer = self.summaries.get(steps.send(answer))
        except StopIteration:
            return walk.summary
