"""Response files: `@FILE` stands for the words in FILE, for GCC and each tool that it runs."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from testbed.model.errors import InputError
from testbed.model.output_files import require_unreserved

_MAX_DEPTH = 16
_WORD = re.compile(r"""(?:\\.|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[^\s'"\\])+""", re.S | re.A)
_QUOTED = re.compile(r"""\\(.)|(['"])((?:\\.|(?!\2)[^\\])*)\2""", re.S)


def expand(words: Iterable[str], folder: Path, read: set[Path] | None = None) -> list[str]:
    """Return `words` with their response files read in, and add those files to `read`.

    Paths are relative to `folder`.
    """
    return list(_expand(words, folder, _MAX_DEPTH, set() if read is None else read))


def _expand(words: Iterable[str], folder: Path, depth: int, read: set[Path]) -> Iterator[str]:
    for word in words:
        if not word.startswith("@") or not os.path.isfile(folder / word[1:]):
            yield word
        elif depth == 0:
            raise InputError(f"the response file {word[1:]} includes itself")
        else:
            require_unreserved(folder / word[1:])
            read.add(folder / word[1:])
            text = os.fsdecode((folder / word[1:]).read_bytes())
            inner = [_QUOTED.sub(_unquote, found) for found in _WORD.findall(text)]
            yield from _expand(inner, folder, depth - 1, read)


def _unquote(match: re.Match[str]) -> str:
    return match[1] or re.sub(r"\\(.)", r"\1", match[3], flags=re.S)
