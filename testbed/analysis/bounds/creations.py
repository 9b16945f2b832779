"""Finds the tasks that firmware creates, with their names and the sizes of their stacks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from testbed.analysis.bounds.graph import Graph, Hole, Node
from testbed.analysis.bounds.image import Variable
from testbed.analysis.bounds.pointers import UNKNOWN, Given, Known
from testbed.analysis.bounds.stacks import Stacks
from testbed.analysis.bounds.summary import Call
from testbed.analysis.bounds.values import ABSOLUTE, LOADED, Value, atoms, plus

_FIRST_STATUS = 0x01000000
"""The xPSR with which any RTOS starts a task. The task's pc lies in the word below it."""
_MEMORY_HOOKS = "vApplicationGet*TaskMemory"
_SIZE_FROM_HOOK = ((2, 0, 0, 0), 4)
_MOST_CONTEXTS = 1000


class Creation(NamedTuple):
    """A task, as far as the call that creates it tells."""

    entry: int
    name: str | None = None
    stack_bytes: int | None = None
    parameter: Known = UNKNOWN
    also: tuple[int, ...] = ()
    """Further functions that have the name by which the user gave the entry."""


class Creations:
    """`holes` has the calls that create a task whose function is not known."""

    def __init__(self, stacks: Stacks, graph: Graph) -> None:
        self._stacks, self._graph = stacks, graph
        self._program, self._pointers = stacks.program, stacks.pointers
        self.holes: list[Hole] = []
        creators = self._program.conventions.creators
        self._creators = {f: fact for f, fact in creators.items() if self._is_unchanged(f, fact)}

    def _is_unchanged(self, creator: int, fact: Mapping[str, int]) -> bool:
        """Link-time optimisation may take arguments away, and so move the others."""
        program = self._program
        if not program.image.functions[creator].is_local:
            return True
        if "words" in fact:
            return fact["words"] in program.summaries[creator].scaled
        return fact["attributes"] in program.summaries[creator].reads

    def find(self) -> list[Creation]:
        """Return the tasks, in the order of the calls that create them."""
        found: list[Creation] = []
        for creator, fact in self._creators.items():
            sites: dict[tuple[int, int], list[Call]] = defaultdict(list)
            for caller, call in self._program.calls_of(creator):
                if caller not in self._creators and caller in self._live:
                    sites[caller, call.address].append(call)
            for (caller, _), calls in sites.items():
                found += self._at_site(caller, calls, fact)
        found += self._from_first_frames()
        merged: dict[tuple[int, str | None], Creation] = {}
        for each in found:
            known = merged.setdefault(each[:2], each)
            sizes = (known.stack_bytes, each.stack_bytes)
            atoms_of_both = known.parameter.atoms | each.parameter.atoms
            parameter = Known(atoms_of_both, known.parameter.is_all and each.parameter.is_all)
            size = None if None in sizes else min(filter(None, sizes))
            merged[each[:2]] = each._replace(stack_bytes=size, parameter=parameter)
        return list(merged.values())

    @cached_property
    def _live(self) -> set[int]:
        """The functions that may run. Without --gc-sections, firmware has many that never do."""
        program = self._program
        entry = program.image.function_at(program.image.elf.entry & ~1)
        live = program.pointed_to | ({entry.address} if entry else set())
        pending = list(live & program.summaries.keys())
        for function in pending:
            callees = {call.callee for call in program.summaries[function].calls if call.callee}
            pending += callees - live
            live |= callees
        return live

    def _contexts(self, function: int, above: Sequence[int] = ()) -> Iterator[Given]:
        """Yield the wanted arguments of a function, for each chain of calls that leads to it."""
        program, arguments = self._program, self._stacks.arguments
        if not arguments.wanted.get(function) or function in above or len(above) > 20:
            yield {}
            return
        if function in program.pointed_to:
            yield {}
        for caller, call in program.calls_of(function):
            if caller in self._live and caller not in self._creators:
                for given in self._contexts(caller, (*above, function)):
                    yield dict(arguments.passed(caller, given, call, function, with_locals=True))

    def _in_each_context(
        self, function: int, address: int, values: Sequence[Value]
    ) -> Iterator[list[Known]]:
        for value in values:
            self._stacks.arguments.want(function, value)
        for number, given in enumerate(self._contexts(function)):
            if number == _MOST_CONTEXTS:
                yield [self._pointers.evaluate(value, function, None) for value in values]
                return
            for row in self._rows(values):
                yield [self._pointers.evaluate(value, function, given, address) for value in row]

    def _rows(self, values: Sequence[Value]) -> Iterator[Sequence[Value]]:
        """If a loop takes `values` from a table, yield those of each row."""
        image, fields = self._program.image, [self._field_of_table(value) for value in values]
        if not fields[0]:
            yield values
            return
        table, start, step, _ = fields[0]
        for place in range(table.address + (start - table.address) % step, table.end, step):
            if image.is_function(image.read(place) or 0):
                yield [
                    image.read(at[1] + place - start, at[3]) if at and at[0] == table else value
                    for value, at in zip(values, fields, strict=True)
                ]

    def _field_of_table(self, value: Value) -> tuple[Variable, int, int, int] | None:
        """Return the constant table that `value` is loaded from, an address, a step and a width.

        In the first rounds of a loop it may be a constant.
        """
        image, found = self._program.image, []
        for atom in atoms(value):
            if type(atom) is not int:
                if atom is None or atom[1:3] != (0, 0) or type(root := atom[0]) is not tuple:
                    return None
                if root[0] != LOADED or type(at := root[1]) is not tuple or at[0] != ABSOLUTE:
                    return None
                if not (table := image.variable_at(at[1])) or not image.is_constant(at[1]):
                    return None
                found.append((table, at[1], at[2], root[2]))
        return min(found, default=None)

    def _at_site(self, caller: int, calls: list[Call], fact: Mapping[str, int]) -> list[Creation]:
        """Return the tasks of one instruction. A loop's first rounds add nothing to its table."""
        whole = [call for call in calls if self._field_of_table(call.argument(fact["entry"]))]
        found = [each for call in whole for each in self._at_call(caller, call, fact)]
        covered = {each.entry for each in found}
        rest = (each for c in calls if c not in whole for each in self._at_call(caller, c, fact))
        return found + [each for each in rest if each.entry not in covered]

    def _at_call(self, caller: int, call: Call, fact: Mapping[str, int]) -> Iterator[Creation]:
        keys = (
            "entry",
            "parameter",
            *(["attributes"] if "attributes" in fact else ["name", "words"]),
        )
        values = [call.argument(fact[key]) for key in keys]
        for entry, parameter, *rest in self._in_each_context(caller, call.address, values):
            if "attributes" in fact:
                name, size = (self._field(rest[0], fact[key]) for key in ("name", "bytes"))
                stack_bytes = _least(size)
                if stack_bytes == 0:
                    stack_bytes = self._default_bytes(call.callee)
            else:
                name, words = rest[0], _least(rest[1]) or self._from_hook(caller, call)
                stack_bytes = 4 * words if words else None
            entries = self._entries(entry, caller, call.address, call.callee or caller)
            texts = [self._text(atom) for atom in name.atoms] if name.is_all else []
            for function in entries:
                for text in (
                    sorted(filter(None, texts)) if len(entries) == 1 and any(texts) else [None]
                ):
                    yield Creation(function, text, stack_bytes, parameter)

    def _entries(self, entry: Known, function: int, address: int, key: int) -> list[int]:
        """Return the functions that `entry` may be. A declaration under `key` supplies the rest."""
        found, is_all = self._pointers.functions(entry)
        if not is_all:
            name = self._program.names.of(key)
            declared = self._graph.declared.listed_for(name)
            if declared is None:
                self.holes.append(Hole("task", Node(function), address, (name,), tuple(found)))
            found |= declared or set()
        return sorted(found)

    def _text(self, atom: Value) -> str | None:
        image = self._program.image
        return image.text(atom) if type(atom) is int and atom and image.is_constant(atom) else None

    def _field(self, attributes: Known, offset: int) -> Known:
        """Return a field of CMSIS's attributes. Without attributes, each is zero."""
        parts = [
            self._pointers.field(each, offset) if each else Known(frozenset([0]))
            for each in attributes.atoms
        ]
        return parts[0] if attributes.is_all and len(parts) == 1 else UNKNOWN

    def _default_bytes(self, creator: int | None) -> int | None:
        """Return the size that CMSIS's layer passes to the kernel where it is given none."""
        calls = self._program.detailed(creator).calls if creator else ()
        sizes = {
            atom
            for call in calls
            if "words" in (fact := self._creators.get(call.callee or 0, {}))
            for atom in atoms(call.argument(fact["words"]))
            if type(atom) is int and atom
        }
        return 4 * min(sizes) if sizes else None

    def _from_hook(self, caller: int, creation: Call) -> int | None:
        """Return the words that the application gives the kernel for a task of the kernel's own."""
        program = self._program
        hooks = program.names.named(*program.names.matching(_MEMORY_HOOKS))
        calls = [
            (call.address, call.callee)
            for call in program.summaries[caller].calls
            if call.callee and call.callee in hooks and call.address < creation.address
        ]
        if not calls:
            return None
        hook = max(calls)[1]
        size = program.summaries[hook].writes.get(_SIZE_FROM_HOOK)
        return _least(self._pointers.evaluate(size, hook, {}))

    def _from_first_frames(self) -> Iterator[Creation]:
        """Yield the tasks that no known call creates, from the code that lays out a new stack."""
        program, has_layout = self._program, False
        for function, summary in program.summaries.items():
            places = {plus(at, -4) for value, at in summary.stored if value == _FIRST_STATUS and at}
            if function not in self._live or not places or not self._has_kernel:
                continue
            has_layout = True
            for value, at in summary.stored:
                if at in places and function not in self._creators:
                    for (entry,) in self._in_each_context(function, function, [value]):
                        if entry.atoms or not entry.is_all:
                            yield from map(
                                Creation, self._entries(entry, function, function, function)
                            )
        if program.has_rtos_inlined and not has_layout:
            main = min(program.names.named("main") or program.summaries)
            self.holes.append(Hole("task", Node(main), main))

    @cached_property
    def _has_kernel(self) -> bool:
        return any(name.startswith("pxCurrentTCB") for name in self._program.image.symbols)


def _least(known: Known) -> int | None:
    """Return the least that a size may be, if it is one of some constants."""
    is_constant = known.is_all and known.atoms and all(type(atom) is int for atom in known.atoms)
    return min(known.atoms) if is_constant else None
