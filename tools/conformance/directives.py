"""The DejaGnu directives with which a GCC test asks for options, or to be skipped."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

TARGET = "arm-none-eabi"

# Any other feature is taken to be there. A test that then fails under the baseline is left out.
_MISSING = {"dfp", "dfprt", "fpic", "freestanding", "ia32", "int128", "newlib_nano_io"}

_START = re.compile(r"\{[ \t]+dg-")
_TOKEN = re.compile(r'"([^"]*)"|([{}])|([^\s{}"]+)')

Word = str | list["Word"]


@dataclass(frozen=True)
class Wishes:
    """What a test asks for."""

    options: tuple[str, ...]
    skip: str
    """The reason, or nothing if the test is to run."""


def read_directives(text: str, flags: Sequence[str]) -> Wishes:
    """Return what the test `text` asks for when it is compiled with `flags`."""
    options: list[str] = []
    skip = ""
    for start in _START.finditer(text):
        match _parse(_TOKEN.finditer(text, start.start() + 1)):
            case ["dg-options" | "dg-additional-options", given, *selector]:
                if all(map(_holds, selector)):
                    options += _flatten(given)
            case ["dg-require-effective-target", str(feature), *_] if not _holds(feature):
                skip = f"needs {feature}"
            case ["dg-do", _, selector] if not _holds(selector):
                skip = f"needs {' '.join(_flatten(selector)[1:])}"
            case ["dg-skip-if", _, selector, *lists] if _holds(selector):
                defaults: list[Word] = ["*", ""]
                include, exclude = lists[:2] + defaults[len(lists) :]
                if _uses(flags, include) and not _uses(flags, exclude):
                    skip = "skips itself on this target"
    return Wishes(tuple(options), skip)


def _parse(tokens: Iterator[re.Match[str]]) -> list[Word]:
    """Read a Tcl list, up to its closing brace."""
    words: list[Word] = []
    for token in tokens:
        quoted, brace, bare = token.groups()
        if brace == "}":
            break
        words.append(_parse(tokens) if brace else bare or quoted)
    return words


def _flatten(word: Word) -> list[str]:
    if isinstance(word, str):
        return word.split()
    return [part for inner in word for part in _flatten(inner)]


def _holds(selector: Word) -> bool:
    match selector:
        case str():
            return fnmatchcase(TARGET, selector) if "-" in selector else selector not in _MISSING
        case ["target", *rest]:
            return _holds(rest)
        case ["!", inner]:
            return not _holds(inner)
        case [left, "&&", *right]:
            return _holds(left) and _holds(right)
    return any(_holds(word) for word in selector if word != "||")


def _uses(flags: Sequence[str], choices: Word) -> bool:
    """Are all the options of some choice among `flags`?"""
    groups = map(_flatten, [choices] if isinstance(choices, str) else choices)
    return any(
        group and all(any(fnmatchcase(flag, option) for flag in flags) for option in group)
        for group in groups
    )
