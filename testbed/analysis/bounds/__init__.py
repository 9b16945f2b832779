"""Static bounds: the most stack that a task's final binary can use. See docs/stack.md."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from testbed.analysis.bounds import libc
from testbed.analysis.bounds.code import Code
from testbed.analysis.bounds.deepest import Chain, deepest_chains, deepest_of, open_recursions
from testbed.analysis.bounds.graph import Gap, Graph, Node, build_graph
from testbed.analysis.bounds.obstacles import Obstacle, describe
from testbed.model.boards import Board
from testbed.model.manifest import Task

__all__ = ["Bound", "Link", "Obstacle", "bound_program"]

SIGNAL_FRAME = "<signal frame>"
EXCEPTION_FRAME = "<exception frame>"
_FRAME_ALIGNMENT = 8


@dataclass(frozen=True)
class Link:
    """A function in the deepest chain, and the place from which it calls the next."""

    function: str
    frame_bytes: int
    times: int = 1
    file: str | None = None
    line: int | None = None


@dataclass(frozen=True)
class Bound:
    """A task's deepest chain, outermost first, or else what prevents a bound."""

    name: str
    chain: tuple[Link, ...] = ()
    obstacles: tuple[Obstacle, ...] = ()

    @property
    def bound_bytes(self) -> int | None:
        """The most stack that the task can use, if that can be shown."""
        return None if self.obstacles else _total(self.chain)

    def to_json(self) -> dict[str, Any]:
        """Return a task of `testbed stack --json`, without what a run observed."""
        return {
            "name": self.name,
            "bound_bytes": self.bound_bytes,
            "chain": [asdict(link) for link in self.chain],
            "unbounded_because": "; ".join(map(str, self.obstacles)) or None,
            "obstacles": [asdict(obstacle) for obstacle in self.obstacles],
        }


def bound_program(elf: Path, task: Task, board: Board) -> Bound:
    """Bound the stack of `task`'s linked program, with the help of its `calls` and `recursion`."""
    code = Code(elf)
    code.check_declarations(task)
    limits = {f: depth for name, depth in libc.RECURSION.items() for f in code.library(name)}
    limits |= {f: depth for name, depth in task.recursion for f in code.named(name)}

    graph = build_graph(code, task)
    gaps = _threads(code, graph) or [*graph.gaps, *open_recursions(graph, limits)]
    if gaps:
        obstacles = (describe(code, graph, gap) for gap in gaps)
        return Bound(task.name, obstacles=tuple({str(each): each for each in obstacles}.values()))

    chains = deepest_chains(graph, lambda function: code.frame(function).size, limits)
    links = list(_links(code, chains[graph.entry]))
    for times, chain in _handlers(graph, chains, limits):
        links += [Link(SIGNAL_FRAME, libc.SIGNAL_FRAME_BYTES, times), *_links(code, chain * times)]
    if board.exception_frame_bytes:
        # There is never more than one: the kernel pops it before it starts a handler.
        padding = -_total(links) % _FRAME_ALIGNMENT
        links.append(Link(EXCEPTION_FRAME, padding + board.exception_frame_bytes))
    return Bound(task.name, tuple(links))


def _total(links: Iterable[Link]) -> int:
    return sum(link.frame_bytes * link.times for link in links)


def _threads(code: Code, graph: Graph) -> list[Gap]:
    """Name the user's call that starts threads, or failing that the libc's own."""
    for starters in (code.library("pthread_create"), code.library(*libc.THREADS)):
        for node, edges in graph.edges.items():
            for edge in edges:
                if edge.callee.function in starters:
                    return [Gap("threads", node, edge.address)]
    return []


def _handlers(
    graph: Graph, chains: Mapping[Node, Chain], limits: Mapping[int, int]
) -> Iterator[tuple[int, Chain]]:
    """Each signal may arrive at the deepest point of all the others' handlers."""
    for key, handlers in graph.handlers.items():
        times = limits[key.function] if isinstance(key, Node) else 1
        yield times, deepest_of(chains[handler] for handler in sorted(handlers))


def _links(code: Code, chain: Chain) -> Iterator[Link]:
    for step in chain.steps:
        yield Link(
            code.name(step.function), step.size, step.times, *code.sources.line(step.address)
        )
