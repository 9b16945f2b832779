"""Says where a bound cannot be shown, and what would help."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence

from testbed.analysis.bounds.declarations import Declarations
from testbed.analysis.bounds.graph import Graph, Hole, Node, Problem
from testbed.analysis.bounds.results import Kind, Obstacle

_PROBLEMS: dict[Problem, tuple[Kind, str]] = {
    "recursion": ("recursion", "calls {names} in a recursion"),
    "pointer": ("pointer", "calls through a function pointer"),
    "alloca": ("alloca", "moves sp by an unknown amount: alloca or a variable-length array"),
    "sets sp": ("assembly", "sets sp to another stack"),
    "restart": ("assembly", "sets sp to the top of the main stack"),
    "switch": ("assembly", "changes the stack pointer of the tasks"),
    "unbalanced": ("assembly", "leaves sp at a depth that depends on the path taken"),
    "jump": ("assembly", "jumps to an address that is not known, and not as a call or a return"),
    "instruction": ("assembly", "has an instruction that the analysis does not know"),
    "data": ("assembly", "runs into data, or out of the program's code"),
    "complex": ("assembly", "has too many paths to follow"),
    "signal": (
        "signal",
        "installs a signal handler, and which one or for which signal is not certain",
    ),
    "threads": ("threads", "starts a thread whose function is not known"),
    "task": ("task", "creates a task whose function is not known"),
    "vectors": ("pointer", "may use interrupt handlers that are in no constant vector table"),
}
_MOST_CANDIDATES = 24
_MOST_CALLERS = 200


def describe(graph: Graph, callers: Mapping[Node, Node | None], hole: Hole) -> Obstacle:
    """Put a hole in the graph into words."""
    names, sources = graph.program.names, graph.program.sources
    function = [names.of(hole.node.function), *sources.inlined_at(hole.address)][-1]
    if hole.problem == "pointer" and function not in hole.names:
        function = hole.names[0]
    kind, problem = _PROBLEMS[hole.problem]
    path = [hole.node]
    while (caller := callers.get(path[-1])) and len(path) < _MOST_CALLERS:
        path.append(caller)
    return Obstacle(
        kind,
        function,
        *sources.line(hole.address),
        problem.format(names=" and ".join(hole.names)),
        "\n".join(advice(graph, [hole], Declarations())),
        tuple(names.of(node.function) for node in reversed(path)),
        hole.address,
        tuple(_candidates(graph, hole)),
    )


def _candidates(graph: Graph, hole: Hole) -> list[str]:
    return sorted(set(map(graph.program.names.of, hole.candidates)))


def advice(graph: Graph, holes: Iterable[Hole], declared: Declarations) -> list[str]:
    """Return the manifest's lines that declare all of `declared`, and remove `holes`."""
    calls: dict[str, list[str]] = {}
    depths: dict[str, object] = {}
    for hole in holes:
        if hole.problem == "recursion" or (
            hole.problem == "signal" and hole.names[:1] != ("sigaction",)
        ):
            depths |= dict.fromkeys(hole.names, "DEPTH")
            continue
        likely = _candidates(graph, hole)
        for name in hole.names:
            known = calls.setdefault(name, [])
            known += likely if 0 < len(likely) <= _MOST_CANDIDATES else ["TARGET"]
    lines = []
    if calls:
        lists = dict(declared.calls) | calls
        lines.append(_line("calls", {name: _array(each) for name, each in lists.items()}))
    if depths:
        lines.append(_line("recursion", depths | dict(declared.recursion)))
    return lines


def _line(key: str, table: Mapping[str, object]) -> str:
    return f"{key} = {{{', '.join(f'{_key(name)} = {value}' for name, value in table.items())}}}"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _string(name)


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _array(names: Sequence[str]) -> str:
    return f"[{', '.join(map(_string, dict.fromkeys(names)))}]"
