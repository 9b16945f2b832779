"""Makes text from tasks and manifests safe to show, and carries it between locales."""

import os
import re
import shlex
import sys
from collections.abc import Iterable, Iterator
from itertools import chain

# Control characters other than tab and newline, those that reorder or split a line, and the code
# points that UTF-8 or XML cannot carry.
_UNSAFE_RANGES = (
    (0x00, 0x08),
    (0x0B, 0x1F),
    (0x7F, 0x9F),
    (0x2028, 0x202E),
    (0x2066, 0x2069),
    (0xD800, 0xDFFF),
    (0xFFFE, 0xFFFF),
)
_UNSAFE = re.compile("[{}]".format("".join(f"{chr(a)}-{chr(b)}" for a, b in _UNSAFE_RANGES)))
_PIECE = 1 << 18


def _escape(code: int) -> str:
    if 0xDC80 <= code <= 0xDCFF:  # A byte that was not UTF-8, as `surrogateescape` keeps it.
        code -= 0xDC00
    return f"\\x{code:02x}" if code < 0x100 else f"\\u{code:04x}"


# A table, since a substitution would hold an object for each of millions of matches.
_ESCAPES = {code: _escape(code) for code in chain(*(range(a, b + 1) for a, b in _UNSAFE_RANGES))}


def printable(text: str) -> str:
    """Return `text` with whatever a terminal would act on, or XML refuse, spelled as an escape."""
    return text.translate(_ESCAPES) if _UNSAFE.search(text) else text


def pieces(text: str) -> Iterator[str]:
    """Cut a long text up, so that escaping or encoding it takes little memory."""
    return (text[start : start + _PIECE] for start in range(0, len(text), _PIECE))


def to_system(text: str) -> str:
    """Return the string that reaches a file's name or a command line as `text` in UTF-8."""
    return os.fsdecode(text.encode(errors="surrogateescape"))


def from_system(word: str) -> str:
    """Return a file's name or an argument as text: as UTF-8 if it is that, whatever the locale."""
    try:
        return os.fsencode(word).decode()
    except UnicodeError:
        return word


def shell_line(words: Iterable[str]) -> str:
    """Return a command line that is safe to show, and gives any POSIX shell exactly `words`."""
    return " ".join(map(_shell_word, words))


def _shell_word(word: str) -> str:
    # Unless the terminal and the file names agree on an encoding, only ASCII is copied faithfully.
    shown_as = sys.stdout.encoding if sys.stdout else "ascii"
    if printable(word) == word and (word.isascii() or _bytes(word) == _encoded(word, shown_as)):
        return shlex.quote(word)
    body = word.rstrip("\n")  # The shell drops the line ends that close a command's output.
    octal = re.sub(rb"^-|[^-\w ./=]", lambda byte: b"\\%03o" % byte[0][0], _bytes(body)).decode()
    return f"\"$(printf '{octal}')\"" + (shlex.quote(word[len(body) :]) if body != word else "")


def _encoded(word: str, encoding: str) -> bytes:
    return word.encode(encoding, "backslashreplace")


def _bytes(word: str) -> bytes:
    try:
        return os.fsencode(word)
    except UnicodeEncodeError:
        return word.encode(errors="surrogateescape")
