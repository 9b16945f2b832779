"""Tells which C files define `main`, without a compiler."""

import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from testbed.model.errors import InputError

_COMMENT_OR_LITERAL = re.compile(
    r"""//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'""", re.DOTALL
)
_DIRECTIVE = re.compile(r"\s*#\s*(\w*)\s*(.*?)\s*")
_DEFINE = re.compile(r"^[ \t]*#[ \t]*define[ \t]+(\w+)", re.MULTILINE)
_ASKS_FOR_MACRO = re.compile(r"(?:defined\b\s*)?\(?\s*([A-Za-z]\w*)\s*\)?")
# The parameters, then perhaps their declarations in the old style, then the body.
_MAIN = re.compile(r"\bmain\s*\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)\s*(?:\w[^;{}]*;\s*){0,3}\{")


def _code(path: Path) -> str:
    """Return a file's text, without comments and literals."""
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return _COMMENT_OR_LITERAL.sub(" ", text.replace("\\\n", ""))


def _is_off(condition: str, macros: Collection[str]) -> bool:
    """Whether an `#if` is 0, or asks for a macro that no file defines, such as SELF_TEST."""
    asked = _ASKS_FOR_MACRO.fullmatch(condition)
    return condition == "0" or (asked is not None and asked[1] not in macros)


def _compiled_lines(code: str, macros: Collection[str]) -> Iterator[str]:
    off: list[bool] = []
    for line in code.split("\n"):
        if not (directive := _DIRECTIVE.fullmatch(line)):
            if not any(off):
                yield line
        elif directive[1] in ("if", "ifdef", "ifndef"):
            off.append(directive[1] != "ifndef" and _is_off(directive[2], macros))
        elif off and directive[1] in ("else", "elif"):
            off[-1] = directive[1] == "elif" and _is_off(directive[2], macros)
        elif off and directive[1] == "endif":
            off.pop()


def files_with_main(c_files: Sequence[Path], headers: Sequence[Path]) -> list[Path]:
    """Return the C files that define `main`. If all such code is switched off, it counts too."""
    codes = {path: _code(path) for path in (*c_files, *headers)}
    macros = {name for code in codes.values() for name in _DEFINE.findall(code)}
    compiled = {path: "\n".join(_compiled_lines(codes[path], macros)) for path in c_files}
    mains = [path for path in c_files if _MAIN.search(compiled[path])]
    return mains or [path for path in c_files if _MAIN.search(codes[path])]
