"""What the machine code of libraries does not show, from the files in libraries/.

A name there may have the shell's wildcards. A program has only some of the functions.

| Key                     | Says                                                                 |
|-------------------------|----------------------------------------------------------------------|
| `markers`               | The file applies if the program has one of these symbols             |
| `is_source`             | Users compile this library themselves                                |
| `targets`               | All that a function's pointers can hold                              |
| `spills`                | It keeps a pointer to call in its frame, below all its variables     |
| `private`               | Only the library has pointers to it, as to all that are in `targets` |
| `arrays`                | It calls the pointers between the symbols NAME_start and NAME_end    |
| `registrars`            | It, and those in `also`, keep an `argument` to be `called_by` others |
| `streams`               | More `targets`, unless any but the `own_makers` call the `maker`     |
| `read_fixed_structures` | It calls pointers in a structure that keeps its first values         |
| `recursion`             | The most calls in progress at once, directly or through one callee   |
| `least_frame`           | With a smaller frame it is another version, and nothing is known     |
| `never_called`          | Pairs of a caller and a callee                                       |
| `never_below`           | No chain from `above` reaches `callee`, `unless` that one is linked  |
| `never_return`          | As the C standard or the ABI says; also `returns_twice`              |
| `throws`                | It starts an exception on its way up                                 |
| `raises_sp`             | It sets sp to an earlier value and goes on there                     |
| `starts`, `switchers`   | It sets up the main stack; it leaves for a task                      |
| `fills`                 | It is like memset; also `clears` for bzero, and `copies` for memcpy  |
| `switch_helpers`        | It jumps through the table after its call, of entries so wide        |
| `creators`              | It makes a task: its arguments, or offsets in its `attributes`       |
| `task_names`            | What the kernel calls the task that runs it                          |
| `install_no_handler`    | It calls signal or sigaction, but for no new handler                 |
"""

import tomllib
from collections.abc import Iterator
from fnmatch import filter as matching
from functools import cache
from importlib.resources import files
from typing import Any

from testbed.analysis.bounds.image import Image
from testbed.analysis.bounds.names import Names
from testbed.analysis.bounds.sources import Sources


@cache
def _files() -> list[dict[str, Any]]:
    entries = sorted((files(__package__) / "libraries").iterdir(), key=lambda entry: entry.name)
    texts = (each.read_text(encoding="utf-8") for each in entries if each.name.endswith(".toml"))
    return list(map(tomllib.loads, texts))


class Library:
    """The facts that apply to one program, by the addresses of its functions."""

    def __init__(self, image: Image, names: Names, sources: Sources) -> None:
        self._image, self._names, self._sources = image, names, sources
        self._facts = [
            facts
            for facts in _files()
            if any(matching(image.symbols, each) for each in facts.get("markers", ["*"]))
        ]

    def functions(self, *patterns: str, is_source: bool = False) -> set[int]:
        """Return the functions of these names, but for the user's own that happen to have one."""
        return {
            function
            for pattern in patterns
            for name in self._names.matching(pattern)
            for function in self._names.functions[name]
            if is_source or self._is_library(function, name)
        }

    def is_own(self, function: int) -> bool:
        """Is this function the toolchain's? Without DWARF, any may seem to be."""
        return self._is_library(function, self._names.of(function))

    def _is_library(self, function: int, name: str) -> bool:
        is_library = self._sources.is_library(function)
        if is_library is None:
            file = self._image.object_file(function)
            return name.startswith("_") or name in file or not file
        return is_library

    def listed(self, key: str, *, whoever_wrote: bool = False) -> set[int]:
        """Return the functions in the lists called `key`."""
        return {
            function
            for facts in self._facts
            for function in self.functions(
                *facts.get(key, ()), is_source=whoever_wrote or "is_source" in facts
            )
        }

    def table(self, key: str, *, whoever_wrote: bool = False) -> Iterator[tuple[int, Any]]:
        """Yield each function in the tables called `key`, with its value."""
        for facts in self._facts:
            is_source = whoever_wrote or "is_source" in facts
            for pattern, value in facts.get(key, {}).items():
                yield from ((f, value) for f in self.functions(pattern, is_source=is_source))

    def registered(self) -> Iterator[tuple[int, set[int], int, bool]]:
        """Yield who calls what is registered, the registrars, their argument, and `is_source`."""
        for facts in self._facts:
            is_source = "is_source" in facts
            for name, fact in facts.get("registrars", {}).items():
                registrars = self.functions(name, *fact.get("also", ()), is_source=is_source)
                for caller in self.functions(*fact["called_by"], is_source=is_source):
                    yield caller, registrars, fact["argument"], is_source

    def never_called(self) -> set[tuple[int, int]]:
        """Return the calls that the code has but never makes."""
        return {
            (caller, callee)
            for facts in self._facts
            for one, other in facts.get("never_called", ())
            for caller in self.functions(one)
            for callee in self.functions(other)
        }

    def never_below(self) -> dict[int, frozenset[int]]:
        """Return, by function, those that the library never calls on its behalf."""
        return {
            above: frozenset(self.functions(fact["callee"]))
            for facts in self._facts
            for fact in facts.get("never_below", ())
            for above in self.functions(fact["above"])
            if not self.functions(fact.get("unless", ""))
        }

    def streams(self) -> Iterator[dict[str, Any]]:
        """Yield the tables called `streams`."""
        return (facts["streams"] for facts in self._facts if "streams" in facts)
