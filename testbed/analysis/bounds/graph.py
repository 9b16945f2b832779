"""The call graph of a task, with its calls through pointers resolved where that is certain.

A function that is handed a pointer to call has a node for each pointer that it is handed, so that
one caller's comparator does not count against another's qsort.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from testbed.analysis.bounds import libc
from testbed.analysis.bounds.code import Code
from testbed.analysis.bounds.values import Argument, Value
from testbed.analysis.frames import Call
from testbed.model.manifest import Task

Kind = Literal["recursion", "pointer", "alloca", "assembly", "signal", "threads"]
_Known = frozenset[int] | None
_SIG_IGN = 1
"""Neither it nor a null pointer is ever called."""


class Node(NamedTuple):
    """A function, and the arguments that decide what it calls."""

    function: int
    given: tuple[tuple[int, frozenset[int]], ...] = ()


class Edge(NamedTuple):
    """A call, made at `address` with `depth` bytes of the caller's on the stack."""

    callee: Node
    depth: int
    address: int


class Gap(NamedTuple):
    """An instruction at which the graph does not tell the whole truth."""

    kind: Kind
    node: Node
    address: int
    callee: int | None = None


@dataclass
class Graph:
    """All that a task's entry and its signal handlers can reach."""

    entry: Node
    edges: dict[Node, list[Edge]] = field(default_factory=dict)
    first_callers: dict[Node, Node] = field(default_factory=dict)
    handlers: dict[int | Node, set[Node]] = field(default_factory=lambda: defaultdict(set))
    """By signal. A handler whose signal is not known is its own key."""
    gaps: list[Gap] = field(default_factory=list)


def build_graph(code: Code, task: Task) -> Graph:
    """Return the graph of a task's program."""
    builder = _Builder(code, task)
    while True:
        known = builder.registered.copy()
        graph = builder.build()
        if builder.registered == known:
            return graph


class _Builder:
    def __init__(self, code: Code, task: Task) -> None:
        self._code = code
        self._declared = {caller: code.named(*targets) for caller, targets in task.calls}
        self._limited = code.named(*dict(task.recursion))
        self._never = {
            (caller, callee)
            for one, other in libc.NEVER_CALLED
            for caller in code.library(one)
            for callee in code.library(other)
        }
        self._registrars = {
            function: (caller, number)
            for name, (keeper, number) in libc.REGISTRARS.items()
            for function in code.library(name)
            for caller in code.library(keeper)
        }
        self.registered: dict[int, _Known] = self._library_targets()
        """What each of the libc's functions can find in its pointers. It grows with the graph."""
        self._wanted = self._wanted_arguments()
        self._signal, self._sigaction = code.library(libc.SIGNAL), code.library(libc.SIGACTION)
        self._no_handler = code.library(*libc.INSTALL_NO_HANDLER)
        self._graph = Graph(Node(code.body(code.binary.entry) or code.binary.entry))

    def _library_targets(self) -> dict[int, _Known]:
        code = self._code
        by_name: dict[str, Iterable[int]] = {keeper: () for keeper, _ in libc.REGISTRARS.values()}
        by_name |= {name: code.library(*targets) for name, targets in libc.TARGETS.items()}
        for name, arrays in libc.ARRAYS.items():
            by_name[name] = [entry for array in arrays for entry in code.array(array)]
        makers, own = code.library(libc.STREAM_MAKER), code.library(*libc.OWN_STREAMS)
        if any(code.body(target) in makers for target in self._referenced_outside(own)):
            for name in libc.STREAM_USERS:
                del by_name[name]
        return {
            function: frozenset(targets)
            for name, targets in by_name.items()
            for function in code.library(name)
        }

    def _referenced_outside(self, functions: set[int]) -> Iterator[int]:
        code = self._code
        yield from map(code.binary.read, code.binary.pointers)
        for function in set(code.functions) - functions:
            yield from (call.target for call in code.frame(function).calls if call.target)

    def _wanted_arguments(self) -> dict[int, set[int]]:
        """Return, by function, the arguments that it or its callees call or keep."""
        code = self._code
        callers: dict[int | None, list[tuple[int, int]]] = defaultdict(list)
        for function in code.functions:
            for call in code.frame(function).calls:
                callers[call.target and code.body(call.target)].append((function, call.address))

        wanted: dict[int, set[int]] = defaultdict(set)
        pending = [(caller, code.values(caller).target(call)) for caller, call in callers[None]]
        pending += ((f, frozenset([Argument(n)])) for f, (_, n) in self._registrars.items())
        while pending:
            function, value = pending.pop()
            for item in value or ():
                if isinstance(item, Argument) and item.number not in wanted[function]:
                    wanted[function].add(item.number)
                    for caller, address in callers[function]:
                        pending.append((caller, code.values(caller).argument(address, item.number)))
        return wanted

    def build(self) -> Graph:
        """Make the graph from what is registered so far."""
        graph = self._graph = Graph(self._graph.entry)
        queue = [graph.entry]
        for node in queue:
            if node not in graph.edges:
                graph.edges[node] = list(self._edges(node))
                for edge in graph.edges[node]:
                    graph.first_callers.setdefault(edge.callee, node)
                    queue.append(edge.callee)
                queue += (h for each in graph.handlers.values() for h in each - graph.edges.keys())
        return graph

    def _edges(self, node: Node) -> Iterator[Edge]:
        code, gaps = self._code, self._graph.gaps
        frame = code.frame(node.function)
        if (frame.dynamic or frame.allocas) and node.function not in code.library(libc.RAISES_SP):
            gaps.append(Gap("alloca", node, min(frame.dynamic + frame.allocas)))
        elif frame.unfollowed:
            gaps.append(Gap("assembly", node, frame.unfollowed[0]))
        if node.function in self._registrars:
            caller, number = self._registrars[node.function]
            old, new = self.registered[caller], dict(node.given).get(number)
            self.registered[caller] = None if old is None or new is None else old | new

        for call in frame.calls:
            for callee in self._callees(node, call):
                if (node.function, callee) in self._never:
                    continue
                if callee in self._signal | self._sigaction:
                    self._install(node, call, callee)
                passed = ((n, self._argument(node, call, n)) for n in sorted(self._wanted[callee]))
                given = tuple((n, value) for n, value in passed if value is not None)
                yield Edge(Node(callee, given), call.state.depth, call.address)

    def _callees(self, node: Node, call: Call) -> list[int]:
        code = self._code
        if call.target is not None:
            found = self._functions([call.target])
        else:
            found = self._functions(_resolve(node, code.values(node.function).target(call.address)))
        if found is None:
            found = self._functions(self.registered.get(node.function))
        if found is None:
            names = [code.name(node.function), *code.sources.inlined_at(call.address)]
            found = self._from_manifest(names)
        if found is None:
            self._graph.gaps.append(Gap("pointer", node, call.address))
        return found or []

    def _from_manifest(self, callers: list[str]) -> list[int] | None:
        """Return the targets that are declared for the innermost of `callers` that has some."""
        named = [name for name in callers if name in self._declared]
        return sorted(self._declared[named[-1]]) if named else None

    def _functions(self, entries: Iterable[int] | None) -> list[int] | None:
        if entries is None:
            return None
        bodies = [self._code.body(entry) for entry in entries if entry > _SIG_IGN]
        return None if None in bodies else sorted(filter(None, bodies))

    def _argument(self, node: Node, call: Call, number: int) -> _Known:
        return _resolve(node, self._code.values(node.function).argument(call.address, number))

    def _install(self, node: Node, call: Call, installer: int) -> None:
        """Note the handlers that a call of signal or sigaction installs."""
        if node.function in self._no_handler:
            return
        signals, action = self._argument(node, call, 0), self._argument(node, call, 1)
        is_plain = installer in self._signal or action == frozenset([0])
        handlers = self._functions(action) if is_plain else None
        if handlers is None:
            handlers = self._from_manifest([libc.SIGACTION])
        if handlers is None or (signals is None and not self._limited.issuperset(handlers)):
            self._graph.gaps.append(Gap("signal", node, call.address))
            return
        for handler in map(Node, handlers):
            keys: Iterable[int | Node] = signals or ()
            for key in [handler] if handler.function in self._limited else keys:
                self._graph.handlers[key].add(handler)


def _resolve(node: Node, value: Value | None) -> _Known:
    """Put what `node` was given in place of its arguments."""
    if value is None:
        return None
    given = dict(node.given)
    found: set[int] = set()
    for item in value:
        if not isinstance(item, Argument):
            found.add(item)
        elif item.number in given:
            found |= given[item.number]
        else:
            return None
    return frozenset(found)
