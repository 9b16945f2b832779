"""What the user says of a program's pointers and recursions, and which machine code that covers."""

from collections import Counter
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

from testbed.analysis.bounds import elf
from testbed.analysis.bounds.names import source_name
from testbed.analysis.bounds.program import Program
from testbed.analysis.bounds.summary import Call
from testbed.model.errors import InputError

VECTOR_REGISTER = "VTOR"
"""As a key of `calls`, it lists the handlers that are installed at run time."""
_SHARED_BYTES = 32
"""The most code that two calls are taken to share, before the call instruction itself."""


@dataclass(frozen=True)
class Declarations:
    """A manifest's `calls` and `recursion`. They are trusted."""

    calls: tuple[tuple[str, tuple[str, ...]], ...] = ()
    recursion: tuple[tuple[str, int], ...] = ()

    def __add__(self, other: "Declarations") -> "Declarations":
        """Two lists of targets for one function add up, and the later depth counts."""
        calls = dict(self.calls)
        for caller, targets in other.calls:
            calls[caller] = (*calls.get(caller, ()), *targets)
        depths = dict(self.recursion) | dict(other.recursion)
        return Declarations(tuple(calls.items()), tuple(depths.items()))


def require_function(program: Program, name: str, where: str) -> None:
    """Refuse a name that is no function of the program. `where` says who gave it."""
    known = program.names.functions
    if name not in known and name not in program.sources.users_functions:
        close = get_close_matches(name, [*known, *program.sources.users_functions], 1)
        advice = f"did you mean {close[0]!r}?" if close else "correct it, or remove it"
        raise InputError(f"{where} names {name!r}, but the program has no such function; {advice}")


class Declared:
    """Declarations as they apply to machine code.

    A compiler inlines functions, folds equal ones into one body, and lets several calls share one
    instruction. Each function of the source that a call may stand for must be declared, and the
    call reaches all that any of them may.
    """

    def __init__(self, program: Program, declarations: Declarations, owner: str) -> None:
        """`owner` starts the message about a wrong name."""
        self._program, self.declarations = program, declarations
        for caller, targets in declarations.calls:
            for name in (*([] if caller == VECTOR_REGISTER else [caller]), *targets):
                require_function(program, name, f"{owner}: `calls`")
        for name, _ in declarations.recursion:
            require_function(program, name, f"{owner}: `recursion`")
        self._calls: dict[str, set[int]] = {}
        self._by_body: dict[int, set[int]] = {}
        for caller, targets in declarations.calls:
            found = {function for target in targets for function in self._bodies(target)}
            self._calls.setdefault(source_name(caller), set()).update(found)
            for function in self._bodies(caller) if caller != VECTOR_REGISTER else ():
                self._by_body.setdefault(function, set()).update(found)

    def _bodies(self, name: str) -> set[int]:
        """Return a function's code. Link-time optimisation may fold one away, symbol and all."""
        program = self._program
        return program.names.named(name) or program.summaries.keys() & program.sources.hosts(name)

    @cached_property
    def limits(self) -> dict[int, int]:
        """By function, the most calls in progress at once. Those of folded functions add up."""
        limits: Counter[int] = Counter()
        named = self._program.names.named
        for name, depth in self.declarations.recursion:
            limits.update(dict.fromkeys(self._bodies(name), depth))
        declared = {source_name(name) for name, _ in self.declarations.recursion}
        covered = named(*dict(self.declarations.recursion))
        return {f: limits[f] for f in covered if declared.issuperset(self.names_of(f))}

    def names_of(self, function: int) -> list[str]:
        """Return the functions of the source that have this body."""
        program = self._program
        symbols = program.image.functions[function].symbols
        if program.sources.is_library(function):
            return self._declared_names(function) or [program.names.of(function)]
        strong = [
            each for each in symbols if each.binding != elf.WEAK and each.kind == elf.FUNCTION
        ]
        names = [source_name(symbol.name) for symbol in strong or symbols[:1]]
        return list(dict.fromkeys(names))

    def _declared_names(self, function: int) -> list[str]:
        """Return those of a function's names that some declaration uses."""
        used = self._calls.keys() | dict(self.declarations.recursion).keys()
        names = (source_name(each.name) for each in self._program.image.functions[function].symbols)
        return [name for name in names if name in used]

    def listed_for(self, name: str) -> set[int] | None:
        """Return the functions that are declared under this key of `calls`, if it is there."""
        return self._calls.get(name)

    def targets(self, function: int, call: Call) -> tuple[set[int], list[str]]:
        """Return the declared targets of a call through a pointer, and who is still undeclared."""
        sources = self._program.sources
        own, inlined = self.names_of(function), sources.inlined_at(call.address)
        owners = inlined[-1:] or own
        ways_in = self._ways_in(function, call)
        for place in ways_in:
            owners = [*owners, *(sources.inlined_at(place)[-1:] or own)]
        missing = [name for name in dict.fromkeys(owners) if name not in self._calls]
        if not self._calls:
            return set(), missing
        # The DWARF gives a shared instruction to one function only, and may lose the others.
        sharers = [*owners, *(sources.inlined_in(call.address) if ways_in else ())]
        found = {target for name in sharers for target in self._calls.get(name, ())}
        if ways_in or len(own) > 1 or not inlined:
            found |= self._by_body.get(function, set())
        return found, missing

    def _ways_in(self, function: int, call: Call) -> set[int]:
        """Return the ends of the paths that meet before a call, if their pointers differ."""
        summary = self._program.detailed(function)
        pointers = {each.pointer for each in summary.calls if each.address == call.address}
        if len(pointers) == 1 and all(type(each) in (int, tuple) for each in pointers):
            return set()
        last_call = max((c.address for c in summary.calls if c.address < call.address), default=0)
        near = range(max(last_call + 1, call.address - _SHARED_BYTES), call.address + 1)
        meeting = max((at for at in summary.merges if at in near), default=0)
        found = [*summary.merges.get(meeting, ()), *(at for at in summary.predicated if at in near)]
        return {call.address, *filter(None, found)}
