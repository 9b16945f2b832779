"""Reads a manifest's TOML, however an editor saved it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from testbed.model.errors import InputError
from testbed.model.manifest.limits import MAX_MANIFEST
from testbed.model.output_files import require_unreserved

# UTF-32's marks come first: the little-endian one begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# Comments, the four kinds of string, and stray bytes outside both.
_TOKEN = re.compile(
    r'#[^\n]*|"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\\n])*"'
    rf"|'{{3}}.*?'{{3,5}}|'[^'\n]*'|{_STRAY_BYTE.pattern}",
    re.DOTALL,
)
_HINTS = (
    (r"^\s*(```|~~~)", "remove the lines of a Markdown code fence"),
    ("[\u2018\u2019\u201c\u201d]", 'use straight quotes (")'),
    ("[\u00a0\u200b\u202f\ufeff]", "the line has a no-break or invisible space; retype it"),
    (r"\\", "write paths with /, or put them in 'single quotes'"),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\b", "write true or false"),
    (r"=\s*\d[\d.]*\s*[A-Za-z]", 'a size with a unit needs quotes, as in "4 KiB"'),
    (r"=\s*\[?\s*[A-Za-z./-]", "text needs quotes"),
)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # TOML starts with an ASCII character, so a zero byte beside it gives UTF-16 away.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data[:2].find(0), "utf-8")


def _wrong_encoding(path: Path, line: int, encoding: str, byte: int) -> InputError:
    return InputError(
        f"{path}: line {line} is not valid {encoding.upper()} "
        f"(byte {byte:#04x}); save the file as UTF-8"
    )


def _refuse_stray_bytes(text: str, path: Path) -> None:
    """Refuse bytes of a legacy code page, except in comments, where they change no value."""
    for token in _TOKEN.finditer(text):
        if not token[0].startswith("#") and (stray := _STRAY_BYTE.search(token[0])):
            line = text.count("\n", 0, token.start() + stray.start()) + 1
            raise _wrong_encoding(path, line, "utf-8", ord(stray[0]) & 0xFF)


def _decode(data: bytes, path: Path) -> str:
    """Return the text. A byte that is not UTF-8 stays in it as a surrogate."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise _wrong_encoding(path, line, encoding, data[error.start]) from None
    return re.sub(r"\r\r?\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def _explain(error: tomllib.TOMLDecodeError, text: str) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    hint = next((f"; {hint}" for pattern, hint in _HINTS if re.search(pattern, line)), "")
    return f"not valid TOML: {error}{hint}\n    {line.strip()[:200]}"


def read_toml(path: Path) -> dict[str, Any]:
    """Parse the manifest at `path`."""
    require_unreserved(path)
    try:
        with path.open("rb") as file:
            data = file.read(MAX_MANIFEST + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if data.startswith(b"\x7fELF"):
        raise InputError(
            f"{path} is a program; name it as a task's `binary` in a manifest (see `testbed init`)"
        )
    if len(data) > MAX_MANIFEST:
        raise InputError(f"{path}: too large for a manifest; the limit is {MAX_MANIFEST:,} bytes")
    text = _decode(data, path)
    if _STRAY_BYTE.search(text):
        _refuse_stray_bytes(text, path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {_explain(error, text)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: a value is too long or too deeply nested") from None
