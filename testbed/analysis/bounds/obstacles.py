"""Says where a bound cannot be shown, and what would help."""

from dataclasses import dataclass

from testbed.analysis.bounds.code import Code
from testbed.analysis.bounds.graph import Gap, Graph, Kind, Node

_PROBLEMS: dict[Kind, tuple[str, str]] = {
    "recursion": ("calls {callee} in a recursion", "recursion = {{{callee} = DEPTH}}"),
    "pointer": ("calls through a function pointer", 'calls = {{{function} = ["TARGET"]}}'),
    "alloca": ("moves sp by an unknown amount: alloca or a variable-length array", ""),
    "assembly": ("leaves sp at a depth that depends on the path taken", ""),
    "signal": (
        "installs a signal handler, and which one or for which signal is not certain",
        'calls = {{sigaction = ["HANDLER"]}}, and recursion = {{HANDLER = SIGNALS}} if need be',
    ),
    "threads": ("starts threads, whose stacks and signals are not followed", ""),
}


@dataclass(frozen=True)
class Obstacle:
    """A place that prevents a bound."""

    kind: Kind
    function: str
    file: str | None
    line: int | None
    problem: str
    declare: str
    """The form of the manifest's line that removes the obstacle, if one can."""
    reached_through: tuple[str, ...]
    """A shortest chain of calls that leads there."""

    def __str__(self) -> str:
        where = f" ({self.file}:{self.line})" if self.file else ""
        return f"{self.function}{where} {self.problem}"


def describe(code: Code, graph: Graph, gap: Gap) -> Obstacle:
    """Put a gap in the graph into words."""
    function = [code.name(gap.node.function), *code.sources.inlined_at(gap.address)][-1]
    names = {"function": function, "callee": code.name(gap.callee) if gap.callee else ""}
    problem, declare = (text.format(**names) for text in _PROBLEMS[gap.kind])
    path: list[Node] = [gap.node]
    while (caller := graph.first_callers.get(path[-1])) and caller not in path:
        path.append(caller)
    through = tuple(code.name(node.function) for node in reversed(path))
    return Obstacle(gap.kind, function, *code.sources.line(gap.address), problem, declare, through)
