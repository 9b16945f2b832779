"""Sorts a GCC command line into sources, the compiler's flags and the linker's arguments."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from testbed.build.flags.gcc import Option, Tool, read_options, short_name, words_of
from testbed.build.flags.linker import LinkerOption, linker_words, read_linker_options
from testbed.build.flags.rules import review
from testbed.model import boards, notices
from testbed.model.errors import InputError

_SOURCE_SUFFIXES = {".c", ".i", ".s", ".S", ".sx", ".h"}
_OTHER_LANGUAGES = {".cc", ".cp", ".cpp", ".cxx", ".c++", ".C", ".m", ".mm", ".f", ".f90"}

_NO_OBJECT = {"-E", "-S", "-M", "-MM", "-fsyntax-only", "-###"}
# Flags that make a tool write files other than the object, or that name those files.
_SIDE_OUTPUTS = re.compile(
    r"-(M|save-temps|dump|aux-info|time|gsplit-dwarf|fstack-usage|fcallgraph-info|fdump-|fopt-info"
    r"|fsave-optimization-record|ftest-coverage|fprofile-note|fdiagnostics-format|fdeps-)"
)
_ASSEMBLERS_SIDE_OUTPUTS = re.compile(r"-a[cdghilmns]*(=|$)|--?MD")
# Every program is static, and keeps its symbols for backtraces: the guest never sees them.
_IGNORED = {"-static", "-static-libgcc", "-static-pie", "-pie", "-no-pie", "-rdynamic", "-s"}

_NO_SHARED_LIBRARIES = (
    "the guest has no shared libraries; build a static one, with libtool's --disable-shared,"
    " Meson's -Ddefault_library=static or CMake's -DBUILD_SHARED_LIBS=OFF"
)
_OWN_SCRIPT = "the testbed's linker script lays out every task"
_OWN_START = "every task starts through the testbed's libc"
_NOT_CARRIED = "the program could not be linked again for a run; name the files themselves"
# By their names without dashes, for the driver and the linker alike.
_REFUSED = {
    "shared": _NO_SHARED_LIBRARIES,
    "r": "put the objects in a static library",
    **dict.fromkeys(("nostdlib", "nostartfiles"), _OWN_START),
    **dict.fromkeys(("T", "script", "dT", "default-script", "c", "mri-script"), _OWN_SCRIPT),
    **dict.fromkeys(("remap-inputs", "remap-inputs-file", "plugin"), _NOT_CARRIED),
}


@dataclass(frozen=True)
class Source:
    """A file to compile; `-` is the standard input."""

    name: str
    language: str = "none"
    """As for `-x`: "none" goes by the suffix."""

    @property
    def words(self) -> tuple[str, ...]:
        return ("-x", self.language, self.name)

    @property
    def output(self) -> str:
        """What GCC compiles it to, without -o."""
        return f"{self.name}.gch" if self.is_header else f"{Path(self.name).stem}.o"

    @property
    def is_header(self) -> bool:
        """GCC precompiles a header, and links nothing of it."""
        by_suffix = self.language == "none" and self.name.endswith(".h")
        return by_suffix or self.language == "c-header"


@dataclass
class Invocation:
    """One run of `testbed cc`."""

    words: list[str]
    """The whole command line, with its response files read in and without the ignored flags."""
    output: str | None = None
    compile_only: bool = False
    makes_objects: bool = True
    flags: list[str] = field(default_factory=list)
    """Those that decide the code."""
    side_options: list[Option] = field(default_factory=list)
    """Those that ask for dependency files and the like."""
    library_folders: list[Path] = field(default_factory=list)
    inputs: list[Source | Path | str] = field(default_factory=list)
    """Sources, objects, archives and the linker's options, in order."""

    @property
    def side_flags(self) -> list[str]:
        return words_of(self.side_options)

    @property
    def sources(self) -> list[Source]:
        return [item for item in self.inputs if isinstance(item, Source)]

    @property
    def link_files(self) -> list[Path | str]:
        """The objects and archives that are named, to the driver or to the linker."""
        given = (item for item in self.inputs if not isinstance(item, Source))
        return [item for item in read_linker_options(given) if not isinstance(item, LinkerOption)]

    @property
    def has_files(self) -> bool:
        libraries = (item for item in self.inputs if isinstance(item, str) and item[:2] == "-l")
        return bool(self.sources or any(libraries) or self.link_files)

    @property
    def linker_options(self) -> list[LinkerOption]:
        given = (item for item in self.inputs if not isinstance(item, Source))
        return [item for item in read_linker_options(given) if isinstance(item, LinkerOption)]


def parse(arguments: Sequence[str], board: boards.Board = boards.DEFAULT) -> Invocation:
    """Read `arguments` as GCC would, and warn of each flag that is not honoured as it stands."""
    options = review(read_options(arguments, Path()), board, notices.warn)
    call = Invocation(words_of(options))
    language = "none"
    for option in options:
        name = option.name if option.tool is Tool.DRIVER else None
        if name == "-o":
            call.output = option.value
        elif name == "-x":
            language = option.value or "none"
        elif name == "-c":
            call.compile_only = True
        elif name in _NO_OBJECT:
            call.makes_objects = False
        elif name == "-L":
            call.library_folders.append(Path(option.value or ""))
        elif words := linker_words(option):
            call.inputs += words
        elif name in ("-shared", "-r", "-nostdlib", "-nostartfiles") or (name or "")[:2] == "-T":
            call.inputs += option.words
        elif _is_side_output(option):
            call.side_options.append(option)
        elif option.is_file:
            call.inputs.append(_file(option.name, language))
        elif name not in _IGNORED:
            call.flags += option.words
    return call


def check_link(call: Invocation) -> None:
    """Refuse a link that cannot give a task."""
    for option in call.linker_options:
        name = "T" if option.name.startswith("T") else option.name
        if name in _REFUSED:
            given = " ".join(map(str, option.words))
            raise InputError(f"cannot link with {given}: {_REFUSED[name]}")
    for item in call.inputs:
        if isinstance(item, Path) and not item.is_file():
            hint = f"; {_NO_SHARED_LIBRARIES}" if ".so" in item.suffixes else ""
            raise InputError(f"{item}: no such file{hint}")


def _is_side_output(option: Option) -> bool:
    if option.tool is Tool.ASSEMBLER:
        return bool(_ASSEMBLERS_SIDE_OUTPUTS.match(option.name))
    return bool(_SIDE_OUTPUTS.match(short_name(option)))


def _file(name: str, language: str) -> Source | Path:
    suffix = Path(name).suffix
    if language == "none" and suffix in _OTHER_LANGUAGES:
        raise InputError(f"{name}: the testbed compiles only C and assembly")
    if language != "none" or name == "-" or suffix in _SOURCE_SUFFIXES:
        return Source(name, language)
    return Path(name)
