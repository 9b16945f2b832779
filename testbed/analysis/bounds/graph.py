"""The call graph, with its calls through pointers resolved where that is certain.

A function that is handed a pointer to call has a node for each pointer that it is handed, so that
one caller's comparator does not count against another's qsort.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from testbed.analysis.bounds.declarations import Declared
from testbed.analysis.bounds.pointers import Given, Known, Local, Pointers
from testbed.analysis.bounds.program import Program
from testbed.analysis.bounds.summary import Call, Flaw, Switch
from testbed.analysis.bounds.values import Value, atoms, entry_place

Problem = Flaw | Switch | Literal["recursion", "pointer", "signal", "threads", "task", "vectors"]

_MOST_NODES = 500
"""Of one function. Further callers share one node, which has the arguments of all."""


class Node(NamedTuple):
    """A function, and the arguments that decide what it calls."""

    function: int
    given: tuple[tuple[int, Known], ...] | None = ()
    rounds: tuple[int, int] | None = None
    """A library's function that calls itself a few times, and how many calls are in progress."""
    without: frozenset[int] = frozenset()
    """The library's functions that it does not call on the way that led here."""

    @property
    def arguments(self) -> Given:
        """`given`, as `Pointers` takes it."""
        return None if self.given is None else dict(self.given)


class Edge(NamedTuple):
    """A call, made at `address` with `depth` bytes of the caller's on the stack."""

    callee: Node
    depth: int
    address: int


class Hole(NamedTuple):
    """An instruction at which the graph does not tell the whole truth."""

    problem: Problem
    node: Node
    address: int
    names: tuple[str, ...] = ()
    """The functions that a declaration must name."""
    candidates: tuple[int, ...] = ()


def _is_plain(pointer: Value) -> bool:
    """Does a pointer come from fixed addresses alone?"""
    return all(atom is not None and entry_place(atom) is None for atom in atoms(pointer))


class Arguments:
    """Which arguments of each function decide a call, there or further down."""

    def __init__(self, program: Program, pointers: Pointers) -> None:
        self._program, self._pointers = program, pointers
        self.wanted: dict[int, set[int]] = defaultdict(set)
        self.changes = 0
        for function, summary in program.summaries.items():
            pointers_used = [call.pointer for call in summary.calls if call.callee is None]
            if not all(map(_is_plain, pointers_used)) and not pointers.is_covered(function):
                for call in program.detailed(function).calls:
                    self.want(function, call.pointer)

    def want(self, function: int, value: Value) -> None:
        """Keep apart the callers of `function` that give it different parts of `value`."""
        program, pending = self._program, [(function, value)]
        while pending:
            function, value = pending.pop()
            for place in map(entry_place, atoms(value)):
                if place is not None and place not in self.wanted[function]:
                    self.wanted[function].add(place)
                    self.changes += 1
                    pending += ((f, call.argument(place)) for f, call in program.calls_of(function))

    def passed(
        self, caller: int, given: Given, call: Call, callee: int, *, with_locals: bool = False
    ) -> tuple[tuple[int, Known], ...]:
        """Return what is known of the arguments that `callee` wants, as a call passes them."""
        found = []
        at = call.address if with_locals or self._pointers.keeps_locals else None
        for place in sorted(self.wanted.get(callee, ())):
            value = call.argument(place)
            if call.callee is None:
                self.want(caller, value)
            known = self._pointers.evaluate(value, caller, given, at)
            if known.is_all or any(type(atom) is not Local for atom in known.atoms):
                found.append((place, known))
        return tuple(found)


class Graph:
    """All that some roots can reach, under one set of declarations."""

    def __init__(
        self, program: Program, pointers: Pointers, arguments: Arguments, declared: Declared
    ) -> None:
        self.program, self.pointers, self.declared = program, pointers, declared
        self._arguments = arguments
        self.edges: dict[Node, list[Edge]] = {}
        self.holes: dict[Node, list[Hole]] = {}
        self._nodes: Counter[int] = Counter()
        self._changes = arguments.changes
        self._never = program.library.never_called()
        self._never_below = program.library.never_below()
        least = dict(program.library.table("least_frame"))
        self._rounds: dict[int, int] = {
            function: most
            for function, most in program.library.table("recursion")
            if program.summaries[function].size >= least.get(function, 0)
            if function not in declared.limits
        }

    def reach(self, roots: Iterable[Node]) -> dict[Node, Node | None]:
        """Return each node that `roots` reach, with its caller on a shortest way there."""
        roots = list(roots)
        while True:
            if self._changes != self._arguments.changes:  # Further arguments matter now.
                self._changes = self._arguments.changes
                self.edges.clear()
                self._nodes.clear()
            callers: dict[Node, Node | None] = dict.fromkeys(roots)
            queue = list(callers)
            for node in queue:
                if node not in self.edges:
                    self._nodes[node.function] += 1
                    self.holes[node] = []
                    self.edges[node] = list(dict.fromkeys(self._edges(node)))
                for edge in self.edges[node]:
                    if edge.callee not in callers:
                        callers[edge.callee] = node
                        queue.append(edge.callee)
            if self._changes == self._arguments.changes:
                return callers

    def root(self, function: int, parameter: Known | None = None) -> Node:
        """Return the node of a function that the system calls."""
        return Node(function, ((0, parameter),) if parameter and parameter.atoms else ())

    def _calls(self, function: int) -> list[Call]:
        """Return a function's calls, with as much known of their values as matters."""
        calls, wanted = self.program.summaries[function].calls, self._arguments.wanted
        is_covered = self.pointers.is_covered(function)
        for call in calls:
            if call.callee is None and not is_covered and not _is_plain(call.pointer):
                return self.program.detailed(function).calls
            callees, is_all = self.pointers.targets(function, call, {})
            if not is_all or any(map(wanted.get, callees)):
                return self.program.detailed(function).calls
        return calls

    def _edges(self, node: Node) -> Iterator[Edge]:
        program, function, given = self.program, node.function, node.arguments
        holes, raises_sp = self.holes[node], function in program.conventions.raises_sp
        if function not in program.conventions.switch_helpers and not raises_sp:
            holes += (Hole(flaw, node, at) for flaw, at in sorted(program.summaries[function].gaps))
        without = self._never_below.get(function, node.without)
        for call in () if raises_sp else self._calls(function):
            callees, is_all = self.pointers.targets(function, call, given)
            if not is_all:
                declared, missing = self.declared.targets(function, call)
                if missing:
                    likely = self.pointers.candidates(call, callees)
                    holes.append(Hole("pointer", node, call.address, tuple(missing), tuple(likely)))
                    continue
                callees |= declared
            for callee in sorted(callees):
                rounds = self._next_round(node, callee)
                if (function, callee) in self._never or rounds == (callee, 0):
                    continue
                if callee in without:
                    continue
                passed = self._arguments.passed(function, given, call, callee)
                is_inside = without and program.library.is_own(callee)
                onward = Node(callee, passed, rounds, without if is_inside else frozenset())
                if self._nodes[callee] >= _MOST_NODES and onward not in self.edges:
                    onward = onward._replace(given=None)
                yield Edge(onward, max(call.depth, 0), call.address)

    def _next_round(self, node: Node, callee: int) -> tuple[int, int] | None:
        """Return the callee's `rounds`. A count of 0 means that the call is never made."""
        limited, count = node.rounds or (None, 0)
        if callee in self._rounds:
            count = count + 1 if callee == limited else 1
            return callee, count if count <= self._rounds[callee] else 0
        calls_back = limited == node.function and self.program.library.is_own(callee)
        calls = self.program.summaries[callee].calls if calls_back else ()
        return node.rounds if any(call.callee == limited for call in calls) else None
