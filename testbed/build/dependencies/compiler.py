"""The files that a compilation read, and those that it would have read if they had been there."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from testbed.build.dependencies.search import candidates
from testbed.build.flags import responses

PREPROCESS_ONLY = ("-E", f"-Wp,-MD,{os.devnull}")
"""Makes GCC print the preprocessed source, and write no rule that the task's flags ask for."""
SHOW_SEARCH_PATH = (*PREPROCESS_ONLY, "-Wp,-v", "-xc", os.devnull)
"""Makes GCC print its include path on standard error."""

_PRECOMPILED = ".gch"
_PREPROCESSOR_RULE, _ASSEMBLER_RULE = "preprocessor.d", "assembler.d"

_GAP = rb"(?:\s|/\*.*?\*/)*"
_ASKED_NAME = re.compile(
    rb"(?:include|include_next|import)" + _GAP + rb"\(?" + _GAP + rb'(?:"([^"\n]+)"|<([^>\n]+)>)'
)
# `__has_include` in a macro, or of one. A stand-in for compilers that lack it matches the group.
_COMPUTED_PROBE = re.compile(
    rb"(#\s*define\s+__has_include)|#\s*define\b.*__has_include"
    rb'|__has_include(?:_next)?\s*\(\s*[^\s"<)]'
)
_SEARCHED = re.compile(r'^ (.*)$|^ignoring (?:nonexistent|duplicate) directory "(.*)"$', re.M)
_NOT_A_FOLDER = re.compile(r"warning: (.*): not a directory$", re.MULTILINE)
_JOINED_OPTION = re.compile(r"^(?:@|-include|-imacros)")


@dataclass(frozen=True)
class Dependencies:
    """What one compilation looked for, and where. The system's own headers are left out."""

    files: Sequence[str]
    folders: Sequence[str]
    names: Sequence[str]
    """Each was looked for in some of the folders, and may turn up in any of them."""
    computed_probes: bool
    """A macro gives `__has_include` its name, so only the preprocessor knows what it looks for."""

    def present(self) -> list[str]:
        """Return the files that exist now, of all that can affect the compilation."""
        names = [*self.names, *(name + _PRECOMPILED for name in self.names)]
        found = candidates(self.folders, names).union(self.files)
        # The compiler tries each file in a folder that is named like a precompiled header.
        for folder in [p for p in found if p.endswith(_PRECOMPILED) and os.path.isdir(p)]:
            found.update(os.path.join(folder, name) for name in os.listdir(folder))
        return sorted(path for path in found if os.path.isfile(path) and os.access(path, os.R_OK))


def recording_flags(rules: Path) -> list[str]:
    """Return the flags that make the tools list what they read, in the folder `rules`.

    These reach the preprocessor after the driver's own, so a task's -MMD cannot shorten the list.
    """
    preprocessor = ("-MD", str(rules / _PREPROCESSOR_RULE), "-fno-canonical-system-headers")
    assembler = ("--MD", str(rules / _ASSEMBLER_RULE))
    return [
        *chain.from_iterable(("-Xpreprocessor", word) for word in preprocessor),
        *chain.from_iterable(("-Xassembler", word) for word in assembler),
    ]


def gather(
    source: Path, flags: Sequence[str], cwd: Path, rules: Path, search: str, system: Sequence[Path]
) -> Dependencies:
    """Describe a compilation that has run with `recording_flags`.

    `search` is what SHOW_SEARCH_PATH printed. The `system` folders are accounted for elsewhere.
    """

    def users(paths: Iterable[Path]) -> set[Path]:
        return {path for path in paths if not any(map(path.is_relative_to, system))}

    response_files: set[Path] = set()
    words = list(_tool_words(flags, cwd, response_files))
    included = {source, *(cwd / name for name in _prerequisites(rules / _PREPROCESSOR_RULE))}
    read = included | {cwd / name for name in _prerequisites(rules / _ASSEMBLER_RULE)}

    folders = {cwd, *(file.parent for file in included)}
    folders |= {cwd / (found or ignored) for found, ignored in _SEARCHED.findall(search)}
    folders |= {cwd / name for name in _NOT_A_FOLDER.findall(search)}
    folders |= {cwd / name for name in _assembler_folders(words)}
    names = {
        str(Path(*file.parts[len(parent.parts) :]))
        for file in read
        for parent in folders.intersection(file.parents)
    }

    # The rule leaves out what `__has_include` missed, and what a precompiled header stood in for.
    computed_probes = any("__has_include" in word for word in words)
    for file in filter(os.path.isfile, included):
        text = re.sub(rb"\\\r?\n", b"", file.read_bytes())
        names.update(
            os.fsdecode(a or b) for a, b in _ASKED_NAME.findall(text) if b"\0" not in a + b
        )
        computed_probes |= any(not probe[1] for probe in _COMPUTED_PROBE.finditer(text))
    for folder in filter(os.path.isdir, users(folders)):
        names.update(file.stem for file in folder.glob(f"*{_PRECOMPILED}"))

    return Dependencies(
        files=sorted(str(file) for file in users(read) | response_files if os.path.isfile(file)),
        folders=sorted(map(str, users(folders))),
        names=sorted(names.union(_named_by_flags(words))),
        computed_probes=computed_probes,
    )


def _tool_words(flags: Iterable[str], cwd: Path, read: set[Path]) -> Iterator[str]:
    """Yield the flags, with response files and the lists of -Wa and -Wp spelled out."""
    for flag in responses.expand(flags, cwd, read):
        if flag.startswith(("-Wa,", "-Wp,")):
            yield from responses.expand(flag.split(",")[1:], cwd, read)
        elif not flag.startswith("-Wl,") and flag != "-Xassembler":
            yield flag


def _named_by_flags(words: Iterable[str]) -> Iterator[str]:
    """Yield whatever may name a file, as in `-include FILE` or `-specs=FILE`."""
    for word in words:
        if not word.startswith("-D"):
            yield from filter(None, (_JOINED_OPTION.sub("", word), word.partition("=")[2]))


def _assembler_folders(words: Sequence[str]) -> Iterator[str]:
    for word, following in zip(words, [*words[1:], ""], strict=False):
        if word.startswith("-I"):
            yield word[2:] or following


def _prerequisites(rule: Path) -> list[str]:
    """Return the files in a make rule. The preprocessor writes none for plain assembly."""
    if not rule.exists():
        return []
    line = os.fsdecode(rule.read_bytes()).replace("\\\n", " ").partition("\n")[0]
    words = re.findall(r"(?:\\[ \t]|[^ \t])+", line.partition(": ")[2])
    return [re.sub(r"\\([ \t#:])", r"\1", word).replace("$$", "$") for word in words]
