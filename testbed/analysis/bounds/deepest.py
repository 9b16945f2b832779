"""The deepest chain of calls in a graph, where each recursion has a declared depth."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import reduce
from typing import NamedTuple

from testbed.analysis.bounds.graph import Edge, Graph, Hole, Node
from testbed.analysis.call_graph import components


class Step(NamedTuple):
    """A function's part in a chain: its bytes when it is at the instruction `address`."""

    function: int
    size: int
    address: int
    times: int = 1


class Chain(NamedTuple):
    """Steps from the outermost in. Chains share their parts, so joining two takes no time."""

    total: int = 0
    parts: tuple["Chain | Step", ...] = ()
    times: int = 1

    def then(self, inner: "Chain") -> "Chain":
        """Return this chain, with `inner` called from its end."""
        return Chain(self.total + inner.total, (self, inner))

    def repeated(self, times: int) -> "Chain":
        """Return this chain, on the stack so many times at once."""
        return Chain(self.total * times, (self,), times) if times else Chain()

    def steps(self) -> Iterator[Step]:
        """Yield the steps in order."""
        pending: list[tuple[Chain | Step, int]] = [(self, 1)]
        while pending:
            part, times = pending.pop()
            if isinstance(part, Step):
                yield part._replace(times=times)
            else:
                pending += ((inner, times * part.times) for inner in reversed(part.parts))


def deepest_of(chains: Iterable[Chain]) -> Chain:
    """Return the first of the chains that take the most stack."""
    return max(chains, key=lambda chain: chain.total, default=Chain())


def _call(node: Node, edge: Edge) -> Chain:
    return Chain(edge.depth, (Step(node.function, edge.depth, edge.address),))


def _components(nodes: Iterable[Node], edges: Callable[[Node], list[Edge]]) -> Iterator[list[Node]]:
    return components(nodes, lambda node: (edge.callee for edge in edges(node)))


def open_recursions(graph: Graph, nodes: Iterable[Node]) -> Iterator[Hole]:
    """Yield a call from each recursion that takes stack and has no declared depth."""
    limits = graph.declared.limits

    def edges(node: Node) -> list[Edge]:
        return [edge for edge in graph.edges[node] if edge.callee.function not in limits]

    for component in _components(nodes, edges):
        members = set(component)
        inner = [
            (node, edge) for node in component for edge in edges(node) if edge.callee in members
        ]
        if any(edge.depth > 0 for _, edge in inner):
            node, edge = next(call for call in inner if call[1].callee == component[0])
            names = graph.declared.names_of(edge.callee.function)
            yield Hole("recursion", node, edge.address, tuple(names))


def deepest_chains(graph: Graph, nodes: Iterable[Node]) -> dict[Node, Chain]:
    """Return the deepest chain from each of `nodes`, which reach no open recursion."""
    chains: dict[Node, Chain] = {}
    for component in _components(nodes, graph.edges.__getitem__):
        leaving = {}
        for node in component:
            own = graph.program.summaries[node.function].size
            onward = (
                _call(node, edge).then(chains[edge.callee])
                for edge in graph.edges[node]
                if edge.callee in chains
            )
            alone = Chain(own, (Step(node.function, own, node.function),))
            leaving[node] = deepest_of([alone, *onward])
        is_plain = len(component) == 1 and component[0].function not in graph.declared.limits
        chains |= leaving if is_plain else _within(graph, leaving, graph.declared.limits)
    return chains


def _within(
    graph: Graph, leaving: dict[Node, Chain], limits: Mapping[int, int]
) -> dict[Node, Chain]:
    """Return the chains of one component, given each node's deepest that leaves it at once.

    A *lap* runs from a node up to the next call of a limited function, and a *tail* meets none.
    Each frame of a limited function starts a lap, but for the last, which starts a tail.
    """
    limited = dict.fromkeys(node for node in leaving if node.function in limits)
    tails = _extend(graph, leaving, leaving, limits)
    closing = {
        node: deepest_of(calls)
        for node in leaving
        if (calls := [_call(node, edge) for edge in graph.edges[node] if edge.callee in limited])
    }
    laps = _extend(graph, leaving, closing, limits)
    if not laps:
        return tails

    lap_of = {
        function: deepest_of(laps[node] for node in limited if node.function == function)
        for function in sorted({node.function for node in limited})
    }

    def ending_at(last: Node) -> Chain:
        rounds = (lap.repeated(limits[f] - (f == last.function)) for f, lap in lap_of.items())
        return reduce(Chain.then, rounds, Chain()).then(tails[last])

    whole = deepest_of(map(ending_at, limited))
    return {
        node: whole if node in limited else deepest_of([tails[node], laps[node].then(whole)])
        for node in leaving
    }


def _extend(
    graph: Graph, nodes: Collection[Node], ends: dict[Node, Chain], limits: Collection[int]
) -> dict[Node, Chain]:
    """Return the deepest way from each of `nodes` into `ends` that calls no limited function."""
    best = dict(ends)
    changed = True
    while changed:
        changed = False
        for node in reversed(list(nodes)):
            for edge in graph.edges[node]:
                if edge.callee in best and edge.callee.function not in limits:
                    chain = _call(node, edge).then(best[edge.callee])
                    if node not in best or chain.total > best[node].total:
                        best[node], changed = chain, True
    return best
