"""The deepest chain of calls in a graph, where each recursion has a declared depth."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from testbed.analysis.bounds.graph import Edge, Gap, Graph, Node


class Step(NamedTuple):
    """A function's part in a chain: its bytes when it is at the instruction `address`."""

    function: int
    size: int
    address: int
    times: int = 1


@dataclass(frozen=True)
class Chain:
    """Steps from the outermost in."""

    steps: tuple[Step, ...] = ()
    total: int = 0

    def __add__(self, inner: "Chain") -> "Chain":
        return Chain(self.steps + inner.steps, self.total + inner.total)

    def __mul__(self, times: int) -> "Chain":
        steps = tuple(step._replace(times=step.times * times) for step in self.steps if times)
        return Chain(steps, self.total * times)


def deepest_of(chains: Iterable[Chain]) -> Chain:
    """Return the first of the chains that take the most stack."""
    return max(chains, key=lambda chain: chain.total, default=Chain())


def _call(node: Node, edge: Edge) -> Chain:
    return Chain((Step(node.function, edge.depth, edge.address),), edge.depth)


def _components(nodes: Iterable[Node], edges: Callable[[Node], list[Edge]]) -> Iterator[list[Node]]:
    """Yield the strongly connected components, callees first, by the path-based algorithm."""
    places: dict[Node, int | None] = {}
    stack: list[Node] = []
    starts: list[int] = []
    path: list[tuple[int | None, Iterator[Node]]] = [(None, iter(nodes))]
    while path:
        place, callees = path[-1]
        for callee in callees:
            if callee not in places:
                places[callee] = len(stack)
                starts.append(len(stack))
                path.append((len(stack), (edge.callee for edge in edges(callee))))
                stack.append(callee)
                break
            while (seen := places[callee]) is not None and starts[-1] > seen:
                starts.pop()
        else:
            path.pop()
            if place is not None and starts[-1] == place:
                component = stack[starts.pop() :]
                del stack[place:]
                places.update(dict.fromkeys(component))
                yield component


def open_recursions(graph: Graph, limits: Collection[int]) -> Iterator[Gap]:
    """Yield a call from each recursion that takes stack and passes no function in `limits`."""

    def edges(node: Node) -> list[Edge]:
        return [edge for edge in graph.edges[node] if edge.callee.function not in limits]

    for component in _components(graph.edges, edges):
        members = set(component)
        inner = [
            (node, edge) for node in component for edge in edges(node) if edge.callee in members
        ]
        if any(edge.depth > 0 for _, edge in inner):
            node, edge = next(call for call in inner if call[1].callee == component[0])
            yield Gap("recursion", node, edge.address, edge.callee.function)


def deepest_chains(
    graph: Graph, size: Callable[[int], int], limits: Mapping[int, int]
) -> dict[Node, Chain]:
    """Return the deepest chain from each node of a graph that has no open recursion."""
    chains: dict[Node, Chain] = {}
    for component in _components(graph.edges, graph.edges.__getitem__):
        leaving = {}
        for node in component:
            own = size(node.function)
            onward = (
                _call(node, edge) + chains[edge.callee]
                for edge in graph.edges[node]
                if edge.callee in chains
            )
            alone = Chain((Step(node.function, own, node.function),), own)
            leaving[node] = deepest_of([alone, *onward])
        chains |= _within(graph, leaving, limits)
    return chains


def _within(
    graph: Graph, leaving: dict[Node, Chain], limits: Mapping[int, int]
) -> dict[Node, Chain]:
    """Return the chains of one component, given each node's deepest that leaves it at once.

    A *lap* runs from a node up to the next call of a limited function, and a *tail* meets none.
    Each frame of a limited function starts a lap, but for the last, which starts a tail.
    """
    limited = [node for node in leaving if node.function in limits]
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
        rounds = (lap * (limits[f] - (f == last.function)) for f, lap in lap_of.items())
        return sum(rounds, Chain()) + tails[last]

    whole = deepest_of(map(ending_at, limited))
    return {
        node: whole if node in limited else deepest_of([tails[node], laps[node] + whole])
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
                    chain = _call(node, edge) + best[edge.callee]
                    if node not in best or chain.total > best[node].total:
                        best[node], changed = chain, True
    return best
