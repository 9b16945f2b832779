"""Functions by name, and names as the source has them."""

import re
from collections import defaultdict
from fnmatch import filter as matching

from testbed.analysis.bounds.image import Image

_LENGTH = re.compile(r"[1-9]\d{0,3}")


def source_name(symbol: str) -> str:
    """Return a symbol without what the compiler adds: walk.part.0 is a copy of `walk`."""
    name = (symbol.partition(".")[0] or symbol).removeprefix("__GI_")
    return _demangled(name) or name


def _demangled(name: str) -> str | None:
    """Return Class::method for a plain C++ name. Templates and operators stay as they are."""
    if not name.startswith("_Z"):
        return None
    is_nested = name[2:3] == "N"
    rest = name[3:].removeprefix("K") if is_nested else name[2:]
    parts: list[str] = []
    while found := _LENGTH.match(rest := rest.removeprefix("L")):
        end = found.end() + int(found[0])
        parts.append(rest[found.end() : end])
        rest = rest[end:]
        if not is_nested:
            return None if rest.startswith("I") else parts[0]
    if parts and rest[:2] in ("C1", "C2", "D0", "D1", "D2"):
        parts.append(("~" if rest[0] == "D" else "") + parts[-1])
        rest = rest[2:]
    parts = [part for part in parts if not part.startswith("_GLOBAL__N")]
    return "::".join(parts) if rest.startswith("E") else None


class Names:
    """A name may stand for several functions, and a function may have several names."""

    def __init__(self, image: Image, hidden: frozenset[int]) -> None:
        self._image = image
        self.functions: dict[str, set[int]] = defaultdict(set)
        for address, function in image.functions.items():
            if address not in hidden:
                for symbol in function.symbols:
                    self.functions[source_name(symbol.name)].add(address)
                    self.functions[symbol.name.partition(".")[0]].add(address)

    def of(self, function: int) -> str:
        """Return the name to show."""
        return source_name(self._image.functions[function].symbols[0].name)

    def named(self, *names: str) -> set[int]:
        """Return the functions that have one of these names."""
        return {function for name in names for function in self.functions.get(name, ())}

    def matching(self, pattern: str) -> list[str]:
        """Return the names that fit a pattern with the shell's wildcards."""
        if not set(pattern) & set("*?["):
            return [pattern] if pattern in self.functions else []
        return matching(self.functions, pattern)
