"""Reads the linker's command line: which words are files, and which options a task cannot have."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from testbed.build.flags.gcc import Option, Tool
from testbed.build.flags.rules import IGNORE, REFUSE, Rule, Warn, rule_for
from testbed.model.errors import InputError

LinkInput = Path | str
"""A file that the linker reads, or one other argument of the linker's. Their order matters."""

_OBJECT_FORMATS = ("elf32-littlearm", "default")

# Options are named without their dashes, as the linker takes one or two.
_FILE_VALUES = {
    *("R", "just-symbols", "version-script", "dynamic-list", "export-dynamic-symbol-list"),
    *("section-ordering-file", "in-implib"),
}
_WITH_VALUE = _FILE_VALUES | {
    *"aAbcefFGhIlLmoOPTuyYz",
    *("architecture", "format", "mri-script", "dependency-file", "entry", "auxiliary", "filter"),
    *("gpsize", "soname", "dynamic-linker", "library", "library-path", "output", "out-implib"),
    *("plugin", "plugin-opt", "remap-inputs", "remap-inputs-file", "script", "default-script"),
    *("dT", "undefined", "require-defined", "trace-symbol", "assert", "defsym", "fini", "init"),
    *("Map", "error-handling-script", "oformat", "retain-symbols-file", "rpath", "rpath-link"),
    *("sort-section", "spare-dynamic-tags", "task-link", "section-start", "image-base", "wrap"),
    *("Tbss", "Tdata", "Ttext", "Ttext-segment", "Trodata-segment", "Tldata-segment"),
    *("version-exports-section", "export-dynamic-symbol", "ignore-unresolved-symbol", "audit"),
    *("depaudit", "exclude-libs", "hash-style", "orphan-handling", "unresolved-symbols"),
    *("thumb-entry", "target2", "sysroot", "stack"),
}

_KEEPS_SYMBOLS = "the link step needs the symbols, and they never reach the guest"
_RULES = (
    Rule(REFUSE, r"shared|Bshareable", "the guest has no shared libraries"),
    Rule(REFUSE, r"r|i|Ur|relocatable", "a task is a whole program, and a part is an archive"),
    Rule(REFUSE, r"EB|be8", "the boards are little-endian"),
    Rule(REFUSE, r"oformat=(?!elf32-littlearm$).*", "a task's program is an ELF file"),
    Rule(REFUSE, r"(o|output)=.*", "the link step names the linker's output"),
    Rule(IGNORE, r"z=stack-size=.*|stack=.*|elf2flt.*", "a task's `stack` is set in its manifest"),
    Rule(IGNORE, r"unique|split-by-(file|reloc).*", "the loader takes two segments, as laid out"),
    Rule(IGNORE, r"fix-v4bx-interworking", "the board has `bx`, and the veneers change the flags"),
    Rule(IGNORE, r"z=nosectionheader|retain-symbols-file=.*", _KEEPS_SYMBOLS),
)
# Every program is static, and keeps its symbols: neither changes what it does.
_NO_EFFECT = {"s", "strip-all", "x", "discard-all", "pie", "pic-executable"}
_REPORTS = re.compile(
    r"M|Map|dependency-file|out-implib|cref|print-.*|stats|t|trace|y|trace-symbol|v|V|verbose"
    r"|error-handling-script"
)


class LinkerOption(NamedTuple):
    """An option of the linker's."""

    name: str
    """Without its dashes."""
    value: str | None
    words: tuple[LinkInput, ...]

    @property
    def text(self) -> str:
        """One spelling for all, for patterns to match."""
        return self.name if self.value is None else f"{self.name}={self.value}"

    def __str__(self) -> str:
        return "-Wl," + ",".join(map(str, self.words))


def linker_words(option: Option) -> list[str] | None:
    """Return what GCC gives the linker for `option`, or None if it is not for the linker."""
    if option.tool is Tool.LINKER:
        return [option.name]
    if option.tool is Tool.DRIVER and option.name in ("-l", "-L"):
        return ["".join(option.own_words)]
    if option.tool is Tool.DRIVER and option.name in ("-u", "-z", "-e"):
        return option.own_words
    return None


def read_linker_options(inputs: Iterable[LinkInput]) -> Iterator[LinkerOption | LinkInput]:
    """Yield each option with its value, and each file as it was given."""
    rest = iter(inputs)
    for word in rest:
        if isinstance(word, Path) or not word.startswith("-"):
            yield word
            continue
        name, equals, value = word.lstrip("-").partition("=")
        if name in _WITH_VALUE and not equals:
            following = next(rest, None)
            if following is None:
                raise InputError(f"the linker's option {word} needs a value")
            yield LinkerOption(name, str(following), (word, following))
        elif name not in _WITH_VALUE and word[1:2] in ("l", "L", "R", "T", "z"):
            yield LinkerOption(word[1], word[2:], (word,))
        else:
            yield LinkerOption(name, value if equals else None, (word,))


def library_folders(inputs: Iterable[LinkInput], folder: Path) -> list[Path]:
    """Return the folders that `-L` names. Each serves every `-l`, before it or after."""
    return [
        folder / item.value
        for item in read_linker_options(inputs)
        if isinstance(item, LinkerOption) and item.name in ("L", "library-path") and item.value
    ]


def find_library(name: str, folders: Sequence[Path]) -> LinkInput:
    """Return the file that `-lNAME` means in `folders`, or else the option, for the system's."""
    file = name[1:] if name.startswith(":") else f"lib{name}.a"
    return next((each / file for each in folders if os.path.isfile(each / file)), f"-l{name}")


def resolve(inputs: Sequence[LinkInput], folder: Path, warn: Warn) -> list[LinkInput]:
    """Return `inputs` with each file as a path, and without the options that a task cannot have.

    A file that `-b binary` takes stays a word, as its symbols are named after its spelling.
    """
    folders = library_folders(inputs, folder)
    resolved: list[LinkInput] = []
    reads_objects = True
    for item in read_linker_options(inputs):
        if not isinstance(item, LinkerOption):
            if not reads_objects:
                resolved.append(str(item))
            elif item:
                resolved.append(item if isinstance(item, Path) else _file(item, folder))
        elif item.name in ("l", "library"):
            resolved.append(find_library(item.value or "", folders))
        elif item.name in _FILE_VALUES:
            dashes = "-" if len(item.name) == 1 else "--"
            resolved += [dashes + item.name, _file(item.value or "", folder)]
        elif item.name not in _NO_EFFECT:
            rule = rule_for(item.text, _RULES)
            if rule is None or rule.apply(str(item), warn):
                resolved += item.words
            if item.name in ("b", "format"):
                reads_objects = is_object_format(item)
    return resolved


def without_reports(inputs: Iterable[LinkInput]) -> list[LinkInput]:
    """Return `inputs` without the options that only describe a link, in a file or in print."""
    kept: list[LinkInput] = []
    for item in read_linker_options(inputs):
        if not isinstance(item, LinkerOption):
            kept.append(item)
        elif not _REPORTS.fullmatch(item.name):
            kept += item.words
    return kept


def is_object_format(option: LinkerOption) -> bool:
    """After this `-b`, does the linker take files for objects and archives again?"""
    return option.value in _OBJECT_FORMATS


def _file(name: str, folder: Path) -> LinkInput:
    """A file that is missing stays a word, for the linker to complain of."""
    return folder / name if os.path.isfile(folder / name) else name
