"""The stacks of Cortex-M firmware: one for each task, and the main stack."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from testbed.analysis.bounds.creations import Creation, Creations
from testbed.analysis.bounds.declarations import VECTOR_REGISTER, Declarations, require_function
from testbed.analysis.bounds.deepest import Chain, deepest_of
from testbed.analysis.bounds.graph import Graph, Hole, Node, Problem
from testbed.analysis.bounds.image import Image
from testbed.analysis.bounds.priorities import known_priorities
from testbed.analysis.bounds.results import (
    EXCEPTION_FRAME,
    MAIN_STACK,
    SAVED_CONTEXT,
    TOP_OF_STACK,
    Bound,
    Link,
)
from testbed.analysis.bounds.stacks import Stacks, aligned_frame
from testbed.analysis.bounds.vectors import main_stack_bytes, read_vectors
from testbed.model.errors import InputError

UNKNOWN_TASKS = "unknown tasks"

_ARCHITECTURE, _PROFILE = 6, 7
_V7, _V7_EM = 10, 13
_BASIC_FRAME, _FPU_FRAME, _HIGH_FPU_REGISTERS = 32, 72, 64
_SECURE_STATE = 40
"""What the processor adds when a handler that is not secure interrupts secure code."""
_UNUSED_TOP = 8
"""An RTOS starts one word below the top, and rounds that down to 8 bytes."""
_THREAD_LOCAL = 7
_VTOR = 0xE000ED08
_HANDLER_NAMES = ("*_Handler", "*_IRQHandler", "*_isr")


@dataclass(frozen=True)
class Root:
    """A task that the user names: one that the firmware creates, or else one with an `entry`."""

    name: str
    entry: str | None = None
    stack_bytes: int | None = None
    declared: Declarations = field(default_factory=Declarations)


class Firmware:
    """Bounds all the stacks of one image."""

    def __init__(self, stacks: Stacks, declared: Declarations) -> None:
        """`declared` holds for every stack."""
        self._stacks, self._program, self._declared = stacks, stacks.program, declared
        self._graph = stacks.graph(declared, "the manifest")
        image, summaries = self._program.image, self._program.summaries.values()
        self._has_fpu = any(summary.uses_fpu for summary in summaries)
        self._frame_bytes = _BASIC_FRAME + _FPU_FRAME * self._has_fpu
        if any(name.startswith("__acle_se_") for name in image.symbols):
            self._frame_bytes += _SECURE_STATE + _HIGH_FPU_REGISTERS * self._has_fpu

    def bounds(self, roots: Sequence[Root]) -> list[Bound]:
        """Return a bound for each task that is found or named, and for the main stack."""
        creations = Creations(self._stacks, self._graph)
        tasks = self._named(creations.find())
        for root in roots:
            if root.entry is not None:
                tasks = self._with_entry(tasks, root, root.entry)
            elif root.name not in tasks and root.name != MAIN_STACK:
                names = ", ".join(map(repr, [*tasks, MAIN_STACK]))
                raise InputError(
                    f"the firmware has no task called {root.name!r}; choose from {names}, "
                    "or give this one an `entry`"
                )
        by_name: dict[str, Root] = {}
        for root in roots:
            known = by_name.get(root.name, Root(root.name))
            size = root.stack_bytes or known.stack_bytes
            by_name[root.name] = Root(root.name, None, size, known.declared + root.declared)
        bounds = [self._task(task, by_name.get(name, Root(name))) for name, task in tasks.items()]
        if creations.holes:
            holes = creations.holes
            bounds.append(
                self._stacks.bound(UNKNOWN_TASKS, self._graph, [], lambda _: (), holes=holes)
            )
        return [*bounds, self._main(by_name.get(MAIN_STACK, Root(MAIN_STACK)))]

    def _named(self, found: Sequence[Creation]) -> dict[str, Creation]:
        """Give each task a name of its own: the firmware's, or else its function's."""
        usual = dict(self._program.library.table("task_names"))
        names = [
            each.name or usual.get(each.entry) or self._program.names.of(each.entry)
            for each in found
        ]
        counts = Counter([*names, MAIN_STACK, UNKNOWN_TASKS])
        tasks: dict[str, Creation] = {}
        for name, each in zip(names, found, strict=True):
            unique = f"{name} ({self._program.names.of(each.entry)})" if counts[name] > 1 else name
            tasks[f"{name} ({each.entry:#x})" if unique in tasks else unique] = each
        return tasks

    def _with_entry(
        self, tasks: dict[str, Creation], root: Root, entry: str
    ) -> dict[str, Creation]:
        where = f"task {root.name!r}: `entry`" if root.name != entry else "--entry"
        require_function(self._program, entry, where)
        functions = sorted(self._program.names.named(entry))
        if not functions or root.name == MAIN_STACK:
            raise InputError(f"{where} names {entry!r}, which has no code of its own here")
        known = tasks.get(root.name)
        if known and known.entry not in functions:
            raise InputError(f"{where}: another function's task is already called {root.name!r}")
        sizes = {each.stack_bytes for each in tasks.values() if each.entry in functions}
        size = next(iter(sizes)) if len(sizes) == 1 else None
        return tasks | {
            root.name: known or Creation(functions[0], root.name, size, also=tuple(functions[1:]))
        }

    def _graph_for(self, root: Root) -> Graph:
        return self._stacks.graph(self._declared + root.declared, f"task {root.name!r}")

    def _task(self, task: Creation, root: Root) -> Bound:
        graph, program = self._graph_for(root), self._program
        functions = [task.entry, *task.also]
        if program.summaries[task.entry].returns:
            functions += program.names.named("prvTaskExitError")
        nodes = [graph.root(function, task.parameter) for function in functions]

        def layout(chains: Mapping[Node, Chain]) -> Iterator[Link]:
            links = [Link(TOP_OF_STACK, self._top_bytes())]
            links += self._stacks.links(deepest_of(chains[node] for node in nodes))
            yield from links
            yield aligned_frame(SAVED_CONTEXT, links, self._frame_bytes + self._switch_bytes())

        bound = self._stacks.bound(root.name, graph, nodes, layout)
        return replace(bound, stack_bytes=root.stack_bytes or task.stack_bytes)

    def _top_bytes(self) -> int:
        """Return what an RTOS takes at the top. FreeRTOS puts picolibc's thread data there."""
        program, total = self._program, _UNUSED_TOP
        setters = program.names.named("_set_tls")
        callers = {caller for each in setters for caller, _ in program.callers.get(each, ())}
        if callers - program.conventions.starts:
            for kind, *_, size, _, alignment in program.image.elf.segments:
                if kind == _THREAD_LOCAL:
                    total += size + -size % 8 + max(alignment, 8)
        return total

    def _switch_bytes(self) -> int:
        """Return what a switch saves below the processor's frame.

        That is r4 to r11, the high FPU registers, and the return code and the stack limit on the
        processors that need them. A kernel whose code stores more below psp counts with that.
        """
        architecture = self._program.image.elf.attributes.get(_ARCHITECTURE, _V7_EM + 1)
        words = 8 + (self._has_fpu or architecture > _V7_EM) + (architecture > _V7_EM)
        usual = 4 * words + _HIGH_FPU_REGISTERS * self._has_fpu
        return max(usual, *(each.saves_context for each in self._program.summaries.values()))

    def _main(self, root: Root) -> Bound:
        program, graph = self._program, self._graph_for(root)
        vectors = program.vectors
        reset = vectors.handlers[1] if vectors else program.image.elf.entry & ~1
        start = self._function_at(reset, "the reset handler")
        levels, holes = self._levels(graph, start)
        nodes = [
            graph.root(function) for function in (start, *(f for each in levels for f in each))
        ]

        def layout(chains: Mapping[Node, Chain]) -> list[Link]:
            misaligned = vectors.first_sp % 8 if vectors else 0
            links = list(self._stacks.links(chains[nodes[0]]))
            deepest = [max(level, key=lambda f: chains[graph.root(f)].total) for level in levels]
            for handler, times in Counter(deepest).items():
                chain = chains[graph.root(handler)]
                above = [*links, Link("", misaligned)]
                frame = aligned_frame(EXCEPTION_FRAME, above, self._frame_bytes)
                if times > 1:  # Any of its frames may need the word that aligns it.
                    padding = max(frame.frame_bytes - self._frame_bytes, -chain.total % 8)
                    frame = Link(EXCEPTION_FRAME, self._frame_bytes + padding, times)
                links += (frame, *self._stacks.links(chain.repeated(times)))
            return links

        allowed: tuple[Problem, ...] = ("restart", "switch")
        bound = self._stacks.bound(MAIN_STACK, graph, nodes, layout, holes=holes, allowed=allowed)
        found = main_stack_bytes(program.image, vectors.first_sp) if vectors else None
        return replace(bound, stack_bytes=root.stack_bytes or found)

    def _function_at(self, address: int, what: str) -> int:
        if address not in self._program.summaries:
            raise self._program.image.elf.damaged(f"{what}, at {address:#x}, is no function")
        return address

    def _levels(self, graph: Graph, start: int) -> tuple[list[set[int]], list[Hole]]:
        """Return the handlers in groups. One handler of each group may be in progress at once."""
        program = self._program
        by_number, holes = self._handlers(graph, start)
        priorities = known_priorities(program)
        levels: dict[object, set[int]] = {}
        for number, handlers in sorted(by_number.items()):
            handlers &= program.summaries.keys()
            for handler in handlers:
                summary = program.summaries[handler]
                # One that never returns has stopped the device, however many vectors share it.
                halts = not summary.returns and not summary.gaps and len(handlers) == 1
                key = priorities.get(number, ("halts", handler) if halts else ("alone", number))
                levels.setdefault(key, set()).add(handler)
        return list(levels.values()), holes

    def _handlers(self, graph: Graph, start: int) -> tuple[dict[int, set[int]], list[Hole]]:
        """Return the handlers by exception number, from every table that the firmware may use."""
        program, image = self._program, self._program.image
        tables = [program.vectors] if program.vectors else []
        unknown = []
        if not tables and (
            named := [n for each in _HANDLER_NAMES for n in program.names.matching(each)]
        ):
            likely = program.names.named(*named) - {start}
            unknown += [(start, tuple(likely))] if likely else []
        for function, summary in program.summaries.items():
            if (_VTOR, 4) in summary.stores:
                known = self._stacks.pointers.evaluate(summary.stores[_VTOR, 4], function, None)
                places = {at for at in known.atoms if type(at) is int}
                fixed = {at for at in places if image.is_constant(at)}
                tables += (
                    (read_vectors(image, at) for at in fixed if at != tables[0].address)
                    if tables
                    else ()
                )
                in_ram = [at for at in places - fixed if image.section_at(at) or at >> 29 == 1]
                if in_ram or not known.is_all or places != known.atoms:
                    unknown.append((function, tuple(self._stacks.pointers.loose_functions())))
        handlers: dict[int, set[int]] = {}
        holes = []
        for table in tables:
            for number, handler in table.handlers.items():
                if number > 1:
                    handlers.setdefault(number, set()).add(handler)
                    if handler not in program.summaries:
                        holes.append(Hole("data", Node(start), table.address + 4 * number))
        declared = graph.declared.listed_for(VECTOR_REGISTER)
        if declared is None:
            holes += (Hole("vectors", Node(f), f, (VECTOR_REGISTER,), each) for f, each in unknown)
        return handlers | {-handler: {handler} for handler in declared or ()}, holes


def require_cortex_m(image: Image) -> None:
    """Refuse an ARM program that is not firmware for a Cortex-M."""
    file = image.elf
    if "__uClibc_main" in image.symbols:
        raise InputError(
            f"{file.path} is a program; name it as a task's `binary` in a manifest "
            "(see `testbed init`)"
        )
    profile, architecture = (file.attributes.get(tag) for tag in (_PROFILE, _ARCHITECTURE))
    is_older = not profile and architecture is not None and 0 < architecture < _V7
    if profile not in (None, 0, ord("M")) or is_older or not image.code_bit:
        raise InputError(
            f"{file.path} is for an ARM processor that is not a Cortex-M; give firmware that was "
            "built with -mcpu=cortex-m0, -mcpu=cortex-m4 or the like"
        )
