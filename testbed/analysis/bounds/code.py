"""A linked task's functions, by address and by name."""

from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path

from testbed.analysis.binary import Binary
from testbed.analysis.bounds import libc
from testbed.analysis.bounds.sources import Sources
from testbed.analysis.bounds.values import Values
from testbed.analysis.frames import Analysis, Frame
from testbed.analysis.verify import read_checks
from testbed.model.errors import InputError
from testbed.model.manifest import Task


class Code:
    """A function is its body's address: a check before it takes no stack."""

    def __init__(self, elf: Path) -> None:
        """Read the ELF file `elf`."""
        self.binary = binary = Binary(elf)
        self.sources = Sources(elf)
        checks = read_checks(binary) if "__mtss_program" in binary.symbols else []
        self._bodies = {check.entry: check.body for check in checks if check.entry}
        self._analysis = Analysis(binary, self._bodies)
        self._values: dict[int, Values] = {}
        self._named: dict[str, set[int]] = defaultdict(set)
        slow_paths = {check.slow_path for check in checks}
        self.functions = [start for start in binary.functions if start not in slow_paths]
        names = [(binary.functions[start].name, start) for start in self.functions]
        for name, address in (*names, *binary.symbols.items()):
            if address in binary.functions and address not in slow_paths:
                # GCC calls the copies that it makes walk.part.0, walk.constprop.0 and so on.
                self._named[name.partition(".")[0].removeprefix("__GI_")].add(address)

    def body(self, entry: int) -> int | None:
        """Return the function that is entered at `entry`, if there is one."""
        entry &= ~self.binary.isa.CODE_BIT
        return self._bodies.get(entry, entry if entry in self.binary.functions else None)

    def frame(self, function: int) -> Frame:
        """Return a function's frame and calls."""
        return self._analysis.frame(function)

    def values(self, function: int) -> Values:
        """Return what a function's registers and stack words hold."""
        if function not in self._values:
            frame, jumpers = self.frame(function), self.named(*libc.RETURNS_TWICE)
            twice = any(self.body(call.target or 0) in jumpers for call in frame.calls)
            self._values[function] = Values(self._analysis, frame, returns_twice=twice)
        return self._values[function]

    def name(self, function: int) -> str:
        """Return a function's name as its source has it."""
        return self.binary.functions[function].name.partition(".")[0].removeprefix("__GI_")

    def named(self, *names: str) -> set[int]:
        """Return all the functions that have one of these names."""
        return {function for name in names for function in self._named.get(name, ())}

    def library(self, *names: str) -> set[int]:
        """Like `named`, without the user's functions that happen to have such a name."""
        return set(filter(self.sources.is_library, self.named(*names)))

    def array(self, name: str) -> Iterator[int]:
        """Yield the words between the symbols NAME_start and NAME_end."""
        start, end = (self.binary.symbols.get(f"{name}_{edge}", 0) for edge in ("start", "end"))
        return map(self.binary.read, range(start, end, 4))

    def check_declarations(self, task: Task) -> None:
        """Refuse a name in the task's `calls` or `recursion` that is no function of its program."""
        declared = [
            ("calls", name) for caller, targets in task.calls for name in (caller, *targets)
        ]
        for key, name in (*declared, *(("recursion", name) for name, _ in task.recursion)):
            if name not in self._named and name not in self.sources.users_functions:
                close = get_close_matches(name, [*self._named, *self.sources.users_functions], 1)
                advice = f"did you mean {close[0]!r}?" if close else "correct it, or remove it"
                raise InputError(
                    f"task {task.name!r}: `{key}` names {name!r}, but the program has no such "
                    f"function; {advice}"
                )
