"""Response files: `@FILE` stands for the words in FILE, for GCC and each tool that it runs."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from testbed.errors import InputError

_MAX_DEPTH = 16
_WORD = re.compile(r"""(?:\\.|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[^\s'"\\])+""", re.S | re.A)
_QUOTED = re.compile(r"""\\(.)|(['"])((?:\\.|(?!\2)[^\\])*)\2""", re.S)


def expand(words: Iterable[str], folder: Path) -> list[str]:
    """Return `words` with their response files read in. Paths are relative to `folder`."""
    return list(_expand(words, folder, _MAX_DEPTH))


def _expand(words: Iterable[str], folder: Path, depth: int) -> Iterator[str]:
    for word in words:
        if not word.startswith("@") or not os.path.isfile(folder / word[1:]):
            yield word
        elif depth == 0:
            raise InputError(f"the response file {word[1:]} includes itself")
        else:
            text = os.fsdecode((folder / word[1:]).read_bytes())
            inner = [_QUOTED.sub(_unquote, found) for found in _WORD.findall(text)]
            yield from _expand(inner, folder, depth - 1)


def _unquote(match: re.Match[str]) -> str:
    return match[1] or re.sub(r"\\(.)", r"\1", match[3], flags=re.S)
