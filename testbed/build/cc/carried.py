"""Makes a link's inputs stand on their own, so that its program can carry them.

Each run links the program again, perhaps long after the files of the build are gone. So whatever
refers to other files is replaced with them: thin archives, library folders, linker scripts that
name inputs, and files that `-b binary` takes.
"""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from testbed.build import archives, prebuilt
from testbed.build.flags.linker import (
    LinkerOption,
    LinkInput,
    find_library,
    is_object_format,
    library_folders,
    read_linker_options,
)
from testbed.build.toolchain import LINKER
from testbed.host.environment import Environment
from testbed.model.errors import InputError

_MAX_SCRIPT_DEPTH = 10
_BINARY_MAGIC = (b"\x7fELF", archives.MAGIC, archives.THIN_MAGIC)
_COMMENT = re.compile(r'("[^"]*")|/\*.*?\*/', re.S)
_INCLUDE = re.compile(r'\bINCLUDE\s+("[^"]*"|[^\s;]+)')
_NAMES_FILES = re.compile(
    r'\b(INPUT|GROUP|SEARCH_DIR)\s*\(((?:"[^"]*"|[^()"]|\((?:"[^"]*"|[^()"])*\))*)\)\s*;?'
)
_FILE_NAME = re.compile(r'"[^"]*"|[^\s,()"]+')


class Gatherer:
    """Gathers the inputs of one link. New files go into `scratch`."""

    def __init__(self, env: Environment, scratch: Path) -> None:
        self._env, self._scratch = env, scratch
        self._folders: list[Path] = []
        self._made = 0
        self.read: list[Path] = []
        """The user's files that the link depends on."""

    def gather(self, inputs: Sequence[LinkInput]) -> list[LinkInput]:
        """Return `inputs`, in which libraries have been found, with no reference to a file."""
        self._folders = library_folders(inputs, Path())
        gathered: list[LinkInput] = []
        raw_format: LinkerOption | None = None
        for item in read_linker_options(inputs):
            if not isinstance(item, LinkerOption):
                if raw_format:
                    gathered.append(self._as_object(str(item), raw_format))
                else:
                    gathered += self._file(item, _MAX_SCRIPT_DEPTH)
            elif item.name in ("b", "format"):
                raw_format = None if is_object_format(item) else item
            elif item.name in ("l", "library"):  # A script may have added a folder.
                gathered += self._file(find_library(item.value or "", self._folders), 1)
            elif item.name not in ("L", "library-path"):
                gathered += item.words
                self.read += (word for word in item.words if isinstance(word, Path))
        return gathered

    def _new_folder(self) -> Path:
        self._made += 1
        folder = self._scratch / f"gathered-{self._made}"
        folder.mkdir()
        return folder

    def _file(self, file: LinkInput, depth: int) -> list[LinkInput]:
        if isinstance(file, str):
            return [file]
        self.read.append(file)
        content = file.read_bytes()
        if content.startswith(archives.THIN_MAGIC):
            members = archives.members(file, content)
            self.read += (member.file for member in members)
            return [prebuilt.write_archive(self._env, file.name, members, self._new_folder())]
        if content.startswith(_BINARY_MAGIC) or b"\0" in content:
            return [file]
        return list(self._script(file, depth))

    def _as_object(self, name: str, raw_format: LinkerOption) -> Path:
        built = self._new_folder() / f"{Path(name).name}.o"
        done = self._env.run([LINKER, "-r", "-o", built, *raw_format.words, name])
        if done.returncode != 0:
            raise InputError(f"the link failed:\n{done.stderr.decode(errors='replace').strip()}")
        self.read.append(Path(name))
        return built

    def _script(self, file: Path, depth: int) -> Iterator[LinkInput]:
        """The linker takes any other file for a script. Yield that, then the files it names."""
        text = self._script_text(file, depth)
        rest = self._new_folder() / file.name
        rest.write_bytes(os.fsencode(_NAMES_FILES.sub("", text)))
        yield rest
        for command, listed in _NAMES_FILES.findall(text):
            names = [name.strip('"') for name in _FILE_NAME.findall(listed) if name != "AS_NEEDED"]
            if command == "SEARCH_DIR":
                self._folders += map(Path, names)
                continue
            files = [
                each for name in names for each in self._file(self._find(name, file), depth - 1)
            ]
            yield from ["--start-group", *files, "--end-group"] if command == "GROUP" else files

    def _script_text(self, file: Path, depth: int) -> str:
        if depth < 0:
            raise InputError(f"the linker script {file} includes itself")

        def included(found: re.Match[str]) -> str:
            other = Path(self._find(found[1].strip('"'), file))
            self.read.append(other)
            return self._script_text(other, depth - 1)

        text = _COMMENT.sub(lambda found: found[1] or " ", os.fsdecode(file.read_bytes()))
        return _INCLUDE.sub(included, text)

    def _find(self, name: str, script: Path) -> LinkInput:
        if name.startswith("-l"):
            return find_library(name[2:], self._folders)
        found = find_library(f":{name}", [script.parent, Path(), *self._folders])
        if isinstance(found, str) and os.path.dirname(name):
            raise InputError(f"{script} names {name}: no such file")
        return found
