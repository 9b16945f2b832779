"""The stacks of a Linux task: its own, and one for each thread. Signals may arrive on any."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from testbed.analysis.bounds.deepest import Chain, Step, deepest_of
from testbed.analysis.bounds.graph import Graph, Hole, Node
from testbed.analysis.bounds.pointers import Known
from testbed.analysis.bounds.results import EXCEPTION_FRAME, SIGNAL_FRAME, Bound, Link
from testbed.analysis.bounds.stacks import Stacks, aligned_frame
from testbed.analysis.bounds.summary import Call

SIGNAL_FRAME_BYTES = 896
"""The kernel's struct rt_sigframe, and its alignment."""
_THREAD_STACK_BYTES, _MANAGER_STACK_BYTES = 16384, 4096
_SIGTRAP = 5
_SIGACTION, _CREATE = "sigaction", "pthread_create"


class LinuxTask:
    """Bounds one task's program."""

    def __init__(self, stacks: Stacks, graph: Graph, exception_frame_bytes: int) -> None:
        self._stacks, self._graph, self._program = stacks, graph, stacks.program
        self._exception_frame_bytes = exception_frame_bytes
        self._library = library = self._program.library.functions
        self._signal, self._sigaction = library("signal"), library(_SIGACTION)
        self._create, self._clone = library(_CREATE), library("clone")
        self._no_handler = self._program.library.listed("install_no_handler")
        for callees, places in (
            (self._signal | self._sigaction, (0, 1)),
            (self._create, (1, 2, 3)),
        ):
            for caller, call in (each for f in callees for each in self._program.calls_of(f)):
                for place in places:
                    stacks.arguments.want(caller, call.argument(place))

        self._handlers: dict[int | Node, set[Node]] = defaultdict(set)
        """By signal. A handler whose signal is not known, or is the libc's own, is its own key."""
        for handler in map(Node, library("pthread_handle_sig*")):
            self._handlers[handler].add(handler)
        self._threads: dict[int, dict[Node, int | None]] = defaultdict(dict)
        """By function, the ways in which a thread starts in it, each with its stack's size."""
        self._holes: list[Hole] = []

    def bounds(self, name: str) -> list[Bound]:
        """Return the task's own bound, and then those of its threads."""
        entry = self._program.image.elf.entry
        start = Node(self._program.conventions.function_for(entry) or entry)
        starters = list(map(Node, self._library("pthread_start_thread*")))
        managers = list(map(Node, self._library("__pthread_manager", "__pthread_manager_event")))
        self._search([start, *starters, *managers])
        bounds = [self._stack(name, [start])]
        for function, ways in self._threads.items():
            title = f"{name}/{self._program.names.of(function)}"
            size = None if None in ways.values() else min(filter(None, ways.values()))
            bound = self._stack(title, starters, list(ways))
            bounds.append(replace(bound, stack_bytes=size))
        if self._threads:
            bound = self._stack(f"{name}/__pthread_manager", managers, signals=self._for_manager())
            bounds.append(replace(bound, stack_bytes=_MANAGER_STACK_BYTES))
        return bounds

    def _search(self, roots: list[Node]) -> None:
        """Find the handlers and threads that `roots` set up, and those that these set up."""
        while True:
            self._holes.clear()
            for node in self._graph.reach(roots):
                for callee, call in self._calls(node):
                    if callee in self._create:
                        self._start_thread(node, call)
                    elif callee not in self._clone:
                        self._install(node, callee, call)
                    elif not self._program.library.is_own(node.function):
                        self._holes.append(Hole("threads", node, call.address))
            found = {
                n for each in (*self._handlers.values(), *self._threads.values()) for n in each
            }
            if found.issubset(roots):
                return
            roots += found.difference(roots)

    def _calls(self, node: Node) -> Iterator[tuple[int, Call]]:
        """Yield a node's calls that set up a handler or a thread, each with its callee."""
        wanted = self._signal | self._sigaction | self._create | self._clone
        for edge in self._graph.edges[node]:
            if edge.callee.function in wanted:
                calls = self._program.detailed(node.function).calls
                yield from ((edge.callee.function, c) for c in calls if c.address == edge.address)

    def _for_manager(self) -> dict[int | Node, set[Node]]:
        """LinuxThreads' manager blocks every signal but SIGTRAP and the one that cancels."""
        blocked = self._library("pthread_handle_sigrestart", "pthread_handle_sigdebug")
        return {
            key: nodes
            for key, nodes in self._handlers.items()
            if (key.function not in blocked if isinstance(key, Node) else key == _SIGTRAP)
        }

    def _stack(
        self,
        name: str,
        starts: Sequence[Node],
        routines: Sequence[Node] = (),
        signals: Mapping[int | Node, set[Node]] | None = None,
    ) -> Bound:
        """Bound a stack on which one of `starts` runs, and calls one of `routines`."""
        arriving = self._handlers if signals is None else signals
        limits, stacks = self._graph.declared.limits, self._stacks
        wrappers = list(map(Node, self._library("pthread_sighandler*")))
        handlers = [node for each in arriving.values() for node in each]

        def layout(chains: Mapping[Node, Chain]) -> list[Link]:
            links = list(stacks.links(self._through(chains, starts, routines)))
            # Each signal may arrive at the deepest point of all the others' handlers.
            for key, nodes in arriving.items():
                times = limits.get(key.function, 1) if isinstance(key, Node) else 1
                is_users = not self._program.library.is_own(min(nodes).function)
                chain = self._through(chains, wrappers if is_users else (), sorted(nodes))
                links.append(Link(SIGNAL_FRAME, SIGNAL_FRAME_BYTES, times))
                links += stacks.links(chain.repeated(times))
            if self._exception_frame_bytes:
                # There is never more than one: the kernel pops it before it starts a handler.
                links.append(aligned_frame(EXCEPTION_FRAME, links, self._exception_frame_bytes))
            return links

        roots = [*starts, *routines, *handlers, *wrappers]
        return stacks.bound(name, self._graph, roots, layout, holes=self._holes)

    def _through(
        self, chains: Mapping[Node, Chain], outer: Sequence[Node], inner: Iterable[Node]
    ) -> Chain:
        """Return the deepest chain where the libc's `outer` may all be above one of `inner`."""
        above = Chain()
        for node in sorted(outer, reverse=True):
            size = self._program.summaries[node.function].size
            above = above.then(Chain(size, (Step(node.function, size, node.function),)))
        return deepest_of([*(chains[n] for n in outer), *(above.then(chains[n]) for n in inner)])

    def _argument(self, node: Node, call: Call, place: int) -> Known:
        return self._stacks.pointers.evaluate(call.argument(place), node.function, node.arguments)

    def _start_thread(self, node: Node, call: Call) -> None:
        attributes, routine, parameter = (self._argument(node, call, n) for n in (1, 2, 3))
        found, is_all = self._stacks.pointers.functions(routine)
        if not is_all or not found:
            declared = self._graph.declared.listed_for(_CREATE)
            if declared is None:
                self._holes.append(Hole("threads", node, call.address, (_CREATE,), tuple(found)))
            found |= declared or set()
        size = _THREAD_STACK_BYTES if attributes == Known(frozenset([0])) else self._least_size()
        for function in sorted(found):
            ways, root = self._threads[function], self._graph.root(function, parameter)
            other = ways.get(root, size)
            ways[root] = min(size, other) if size and other else None

    def _least_size(self) -> int | None:
        """Return the smallest stack that any attributes of the program give a thread."""
        sizes = {_THREAD_STACK_BYTES}
        for name, place in (("pthread_attr_setstacksize", 1), ("pthread_attr_setstack", 2)):
            for setter in self._library(name):
                known = self._stacks.pointers.incoming(setter, place)
                if not known.is_all or any(type(atom) is not int for atom in known.atoms):
                    return None
                sizes |= known.atoms
        return min(sizes) if max(sizes) == _THREAD_STACK_BYTES else None

    def _install(self, node: Node, installer: int, call: Call) -> None:
        """Note the handlers that a call of signal or sigaction installs."""
        if node.function in self._no_handler:
            return
        declared = self._graph.declared
        signals, action = (self._argument(node, call, place) for place in (0, 1))
        is_plain = installer in self._signal or action == Known(frozenset([0]))
        found, is_all = self._stacks.pointers.functions(action)
        handlers = set(found) if is_plain and is_all else declared.listed_for(_SIGACTION)
        if handlers is None:
            likely = found if is_plain and found else self._stacks.pointers.loose_functions()
            self._holes.append(Hole("signal", node, call.address, (_SIGACTION,), tuple(likely)))
            return
        is_certain = signals.is_all and all(type(atom) is int for atom in signals.atoms)
        for handler in handlers:
            if handler not in declared.limits and not is_certain:
                names = tuple(declared.names_of(handler))
                self._holes.append(Hole("signal", node, call.address, names))
                continue
            for key in [Node(handler)] if handler in declared.limits else signals.atoms:
                self._handlers[key].add(Node(handler))
