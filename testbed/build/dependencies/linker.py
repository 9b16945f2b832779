"""The files that the linker may read, given its arguments.

Each word of an option or a script counts as a possible name of a file. That finds too many, which
at worst links a program once more, and needs no list of the options that read files.
"""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from testbed.build import archives
from testbed.build.dependencies.search import candidates
from testbed.build.flags import responses
from testbed.host.cache import file_digest
from testbed.model.errors import InputError

_SCRIPT_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_SCRIPT_WORD = re.compile(r'"([^"\n]*)"|([^\s"(),;{}]+)')
_SEARCH_DIR = re.compile(r'SEARCH_DIR\s*\(\s*"?([^")]*?)"?\s*\)')
# Their files change with each link, and are never read.
_OUTPUT_OPTION = re.compile(r"--?(?:Map|dependency-file|out-implib)(=.*)?", re.DOTALL)


def link_digests(inputs: Sequence[Path | str], folder: Path) -> list[object]:
    """Describe by content all that a link of `inputs` in `folder` reads, but for the system's."""
    given = [item for item in inputs if isinstance(item, Path)]
    options = [item for item in inputs if isinstance(item, str)]
    others = sorted(_reachable(given, options, folder).difference(given))
    return [
        *(file_digest(item) if isinstance(item, Path) else item for item in inputs),
        *((os.path.relpath(file, folder), file_digest(file)) for file in others),
    ]


def _reachable(given: Sequence[Path], options: Sequence[str], folder: Path) -> set[Path]:
    response_files: set[Path] = set()
    words = list(_without_outputs(responses.expand(options, folder, response_files)))
    names = {name for word in words for name in _names_in(word)}
    folders = {folder, *(folder / name for name in _library_folders(words))}
    if "--library" in words or "-l" in words:
        names |= {name for word in words for name in _names_in(f"-l{word}")}

    files: set[Path] = set()
    examined: set[str] = set()
    new = set(given)
    while True:
        new |= {Path(path) for path in candidates(map(str, folders), names)}
        new = {file for file in new - files if os.path.isfile(file) and os.access(file, os.R_OK)}
        if not new:
            return files | response_files
        files |= new
        unexamined = {os.path.realpath(file): file for file in sorted(new)}
        new = set()
        for real, file in unexamined.items():
            if real in examined:  # By way of `..`, one script can have endless names.
                continue
            examined.add(real)
            content = _content_if_indirect(file)
            if content.startswith(archives.THIN_MAGIC):
                with suppress(InputError):  # If the link needs a damaged one, it says so.
                    new.update(member.file for member in archives.members(file, content))
            elif content:
                script = _SCRIPT_COMMENT.sub(" ", os.fsdecode(content))
                folders |= {file.parent, *(folder / n for n in _SEARCH_DIR.findall(script))}
                for quoted, bare in _SCRIPT_WORD.findall(script):
                    names.update(_names_in(quoted or bare))


def _without_outputs(words: Iterable[str]) -> Iterator[str]:
    remaining = iter(words)
    for word in remaining:
        if not (option := _OUTPUT_OPTION.fullmatch(word)):
            yield word
        elif not option[1]:
            next(remaining, None)


def _names_in(word: str) -> set[str]:
    """Return what a word may name: FILE, -TFILE, --script=FILE or -lNAME."""
    names = {word, word.partition("=")[2], word[2:] if word.startswith("-") else ""}
    if library := re.fullmatch(r"(?:-l|--library=)(.+)", word, re.DOTALL):
        names |= {library[1].removeprefix(":"), f"lib{library[1]}.a", f"lib{library[1]}.so"}
    return names - {""}


def _library_folders(words: Sequence[str]) -> Iterator[str]:
    for before, word in zip(["", *words], words, strict=False):
        if before in ("-L", "--library-path"):
            yield word
        elif joined := re.fullmatch(r"(?:-L|--?library-path=)(.+)", word, re.DOTALL):
            yield joined[1]


def _content_if_indirect(file: Path) -> bytes:
    """Return a script or a thin archive, which name other files; for any other file, nothing."""
    with file.open("rb") as stream:
        start = stream.read(4096)
        is_text = b"\0" not in start and not start.startswith(archives.MAGIC)
        return start + stream.read() if is_text or start.startswith(archives.THIN_MAGIC) else b""
