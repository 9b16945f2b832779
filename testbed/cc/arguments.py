"""Sorts a GCC command line into sources, the compiler's flags and the linker's arguments."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from testbed.errors import InputError

_SOURCE_SUFFIXES = {".c", ".i", ".s", ".S", ".sx", ".h"}
_OTHER_LANGUAGES = {".cc", ".cp", ".cpp", ".cxx", ".c++", ".C", ".m", ".mm", ".f", ".f90"}

# Options whose value is the next word.
_DEPENDENCY_PAIRS = {"-MF", "-MT", "-MQ"}
_COMPILER_PAIRS = {
    *("-I", "-D", "-U", "-A", "-B", "-include", "-imacros", "-isystem", "-iquote", "-idirafter"),
    *("-iprefix", "-iwithprefix", "-iwithprefixbefore", "-isysroot", "--sysroot", "--param"),
    *("-Xassembler", "-Xpreprocessor", "-aux-info", "-dumpbase", "-dumpbase-ext", "-dumpdir"),
}
_OWN_PAIRS = {"-o", "-x", "-l", "-L", "-u", "-z", "-Xlinker"}

_NO_OBJECT = {"-E", "-S", "-M", "-MM", "-fsyntax-only", "-###"}
# Flags that make the compiler write files other than the object.
_SIDE_OUTPUTS = ("-M", "-Wp,-M", "-save-temps", "-fstack-usage", "-fcallgraph-info", "-fdump-")
# Every program is static, and keeps its symbols for backtraces: the guest never sees them.
_IGNORED = {"-static", "-static-libgcc", "-static-pie", "-pie", "-no-pie", "-rdynamic", "-s"}
_IGNORED_BY_LINKER = {"-s", "--strip-all", "-x", "--discard-all", "--no-gc-sections", "-pie"}
_REFUSED = {
    "-shared": "the guest has no shared libraries; build a static one",
    "-r": "put the objects in a static library",
    "-nostdlib": "every task starts through the testbed's libc",
    "-nostartfiles": "every task starts through the testbed's libc",
    "-T": "the testbed's linker script lays out every task",
    "--script": "the testbed's linker script lays out every task",
}

_MAX_RESPONSE_DEPTH = 16
_RESPONSE_WORD = re.compile(r"""(?:\\.|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[^\s'"\\])+""", re.S)
_QUOTED = re.compile(r"""\\(.)|(['"])((?:\\.|(?!\2)[^\\])*)\2""", re.S)


@dataclass(frozen=True)
class Source:
    """A file to compile; `-` is the standard input."""

    name: str
    language: str = "none"
    """As for `-x`: "none" goes by the suffix."""

    @property
    def words(self) -> tuple[str, ...]:
        return ("-x", self.language, self.name)


@dataclass
class Invocation:
    """One run of `testbed cc`."""

    words: list[str]
    """The whole command line, with its response files read in."""
    output: str | None = None
    compile_only: bool = False
    makes_objects: bool = True
    flags: list[str] = field(default_factory=list)
    """Those that decide the code."""
    side_flags: list[str] = field(default_factory=list)
    """Those that ask for dependency files and the like."""
    library_folders: list[Path] = field(default_factory=list)
    inputs: list[Source | Path | str] = field(default_factory=list)
    """Sources, objects, archives and the linker's options, in order."""

    @property
    def sources(self) -> list[Source]:
        return [item for item in self.inputs if isinstance(item, Source)]

    @property
    def has_files(self) -> bool:
        return any(not isinstance(item, str) or item.startswith("-l") for item in self.inputs)


def parse(arguments: Sequence[str]) -> Invocation:
    """Read `arguments` as GCC would."""
    call = Invocation(list(_expand(arguments, _MAX_RESPONSE_DEPTH)))
    language = "none"
    for option, value in _options(call.words):
        if option == "-o":
            call.output = value
        elif option == "-x":
            language = value
        elif option == "-c":
            call.compile_only = True
        elif option in _NO_OBJECT:
            call.makes_objects = False
        elif option in ("-Wl,", "-Xlinker"):
            for word in value.split(",") if option == "-Wl," else [value]:
                _add_linker_word(call, word)
        elif option in ("-l", "-L"):
            _add_linker_word(call, option + value)
        elif option in ("-u", "-z"):
            call.inputs += [option, value]
        elif option in _REFUSED or option.startswith("-T"):
            call.inputs.append(option)
        elif option.startswith(_SIDE_OUTPUTS):
            call.side_flags += [option, value] if value else [option]
        elif option == "-" or not option.startswith("-"):
            call.inputs.append(_file(option, language))
        elif option not in _IGNORED:
            call.flags += [option, value] if value else [option]
    return call


def check_link(call: Invocation) -> None:
    """Refuse a link that cannot give a task."""
    for item in call.inputs:
        if isinstance(item, Path) and not item.is_file():
            raise InputError(f"{item}: no such file")
        if isinstance(item, str):
            option = "-T" if item.startswith("-T") else item.partition("=")[0]
            if option in _REFUSED:
                raise InputError(f"cannot link with {item}: {_REFUSED[option]}")


def _options(words: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Yield each option with its value, which is empty if it has none of its own."""
    rest = iter(words)
    for word in rest:
        if word in _OWN_PAIRS or word in _COMPILER_PAIRS or word in _DEPENDENCY_PAIRS:
            value = next(rest, None)
            if value is None:
                raise InputError(f"{word} needs a value")
            yield word, value
        elif word.startswith("-Wl,"):
            yield word[:4], word[4:]
        elif word[:2] in ("-o", "-x", "-l", "-L"):
            yield word[:2], word[2:]
        else:
            yield word, ""


def _file(name: str, language: str) -> Source | Path:
    suffix = Path(name).suffix
    if language == "none" and suffix in _OTHER_LANGUAGES:
        raise InputError(f"{name}: the testbed compiles only C and assembly")
    if language != "none" or name == "-" or suffix in _SOURCE_SUFFIXES:
        return Source(name, language)
    return Path(name)


def _add_linker_word(call: Invocation, word: str) -> None:
    if word.startswith("-L") and word != "-L":
        call.library_folders.append(Path(word[2:]))
    elif word.endswith((".a", ".o")) and not word.startswith("-") and Path(word).is_file():
        call.inputs.append(Path(word))
    elif word not in _IGNORED_BY_LINKER:
        call.inputs.append(word)


def _expand(words: Sequence[str], depth: int) -> Iterator[str]:
    for word in words:
        if not word.startswith("@") or not Path(word[1:]).is_file():
            yield word
        elif depth == 0:
            raise InputError(f"the response file {word[1:]} includes itself")
        else:
            text = Path(word[1:]).read_text(errors="surrogateescape")
            inner = [_QUOTED.sub(_unquote, found) for found in _RESPONSE_WORD.findall(text)]
            yield from _expand(inner, depth - 1)


def _unquote(match: re.Match[str]) -> str:
    return match[1] or re.sub(r"\\(.)", r"\1", match[3], flags=re.S)
