"""Bounds one stack: a first function, and whatever may interrupt it there."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence

from testbed.analysis.bounds import obstacles
from testbed.analysis.bounds.declarations import Declarations, Declared
from testbed.analysis.bounds.deepest import Chain, deepest_chains, open_recursions
from testbed.analysis.bounds.graph import Arguments, Graph, Hole, Node, Problem
from testbed.analysis.bounds.pointers import Pointers
from testbed.analysis.bounds.program import Program
from testbed.analysis.bounds.results import Bound, Function, Link, total_of

_FRAME_ALIGNMENT = 8

Layout = Callable[[Mapping[Node, Chain]], Iterable[Link]]
"""Puts the chains of a stack's roots, and what the system pushes between them, in order."""


class Stacks:
    """The stacks of one program. Those with the same declarations share a graph."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.pointers = Pointers(program)
        self.arguments = Arguments(program, self.pointers)
        self._graphs: dict[Declarations, Graph] = {}
        self._depths: dict[int, int] = {}

    def graph(self, declarations: Declarations, owner: str) -> Graph:
        """Return the graph under these declarations. `owner` starts a message about them."""
        if declarations not in self._graphs:
            declared = Declared(self.program, declarations, owner)
            self._graphs[declarations] = Graph(
                self.program, self.pointers, self.arguments, declared
            )
        return self._graphs[declarations]

    def bound(
        self,
        name: str,
        graph: Graph,
        roots: Sequence[Node],
        layout: Layout,
        *,
        holes: Iterable[Hole] = (),
        allowed: Collection[Problem] = (),
    ) -> Bound:
        """Return the bound of a stack on which `roots` run, unless there are further `holes`."""
        callers = graph.reach(roots)
        found = [hole for node in callers for hole in graph.holes[node]]
        found = [hole for hole in (*holes, *found) if hole.problem not in allowed]
        found += open_recursions(graph, callers)
        if found:
            places = {(h.problem, h.address, h.names, h.candidates): h for h in reversed(found)}
            found = list(reversed(places.values()))
            described = (obstacles.describe(graph, callers, hole) for hole in found)
            unique = {str(each): each for each in reversed(list(described))}
            advice = obstacles.advice(graph, found, graph.declared.declarations)
            return Bound(name, obstacles=tuple(reversed(unique.values())), advice=tuple(advice))
        chains = deepest_chains(graph, callers)
        for node, chain in chains.items():
            self._depths[node.function] = max(self._depths.get(node.function, 0), chain.total)
        return Bound(name, tuple(layout(chains)))

    def links(self, chain: Chain) -> Iterator[Link]:
        """Put a chain into words."""
        names, sources = self.program.names, self.program.sources
        for step in chain.steps():
            yield Link(names.of(step.function), step.size, step.times, *sources.line(step.address))

    def functions(self) -> tuple[Function, ...]:
        """Return every function, with the calls that the code has and those that were resolved."""
        program = self.program
        pairs = {(f, c.callee) for f, s in program.summaries.items() for c in s.calls if c.callee}
        for graph in self._graphs.values():
            pairs.update(
                (n.function, e.callee.function) for n, es in graph.edges.items() for e in es
            )
        names = {function: program.names.of(function) for function in program.summaries}
        callers, callees = defaultdict[int, set[str]](set), defaultdict[int, set[str]](set)
        for caller, callee in pairs:
            callers[callee].add(names[caller])
            callees[caller].add(names[callee])
        return tuple(
            Function(
                names[function],
                function,
                None if any(gap.flaw == "alloca" for gap in summary.gaps) else summary.size,
                self._depths.get(function),
                tuple(sorted(callers[function])),
                tuple(sorted(callees[function])),
            )
            for function, summary in sorted(program.summaries.items())
        )


def aligned_frame(name: str, above: Iterable[Link], frame_bytes: int) -> Link:
    """Return a frame that the processor pushes below `above`, once it has aligned sp."""
    return Link(name, -total_of(above) % _FRAME_ALIGNMENT + frame_bytes)
