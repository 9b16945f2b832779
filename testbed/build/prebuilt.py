"""The files of `testbed cc`, which carry what it takes to link them for another scheme.

Each is an ELF file with a ZIP archive after its end, which ld, ar and gdb pass over. An object's
holds its *twin*: the same source as another scheme compiles it. A program's holds the inputs of
its link.
"""

import hashlib
import io
import json
import shutil
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from testbed.build import archives
from testbed.build.archives import Member
from testbed.build.flags.linker import without_reports
from testbed.host.cache import cached_folder, digest_of
from testbed.host.environment import Environment
from testbed.model.boards import Board
from testbed.model.errors import InputError, MachineryError
from testbed.model.schemes import Scheme

_BUILDS, _TWIN, _INPUTS = "testbed-builds.json", "twin.o", "testbed-inputs.json"


def build_name(scheme: Scheme, board: Board) -> str:
    """Return a name that two schemes share if they compile alike."""
    return " ".join((board.name, *scheme.cflags))


def attach_twin(path: Path, own_build: str, twin_build: str, twin: bytes) -> None:
    """Add `twin` to the object `path`."""
    _attach(path, {_BUILDS: json.dumps([own_build, twin_build]).encode(), _TWIN: twin})


def choose_builds(
    env: Environment, inputs: Sequence[Path | str], scheme: Scheme, board: Board, folder: Path
) -> list[Path | str]:
    """Return a link's `inputs` with each object in its build for `scheme`.

    New files go into `folder`. Objects that `testbed cc` did not make stay as they are.
    """
    return [
        _choose_file(env, item, scheme, board, folder / f"chosen-{index}")
        if isinstance(item, Path)
        else item
        for index, item in enumerate(inputs)
    ]


def attach_inputs(program: Path, inputs: Sequence[Path | str]) -> None:
    """Add to `program` the objects, archives and options that it was linked from."""
    files: dict[str, bytes] = {}
    words: list[dict[str, str]] = []
    for index, item in enumerate(without_reports(inputs)):
        if isinstance(item, Path):
            name = f"{index}-{item.name}"
            files[name] = item.read_bytes()
            words.append({"file": name})
        else:
            words.append({"option": item})
    _attach(program, {_INPUTS: json.dumps(words).encode(), **files})


def extract_inputs(program: Path, folder: Path) -> list[Path | str]:
    """Unpack into `folder` what `program` was linked from."""
    attached = _attached(program.read_bytes())
    if _INPUTS not in attached:
        raise InputError(
            f"{program} is not a program as `testbed cc` links it; "
            'build it with CC="testbed cc", and do not strip it'
        )
    inputs: list[Path | str] = []
    for word in json.loads(attached[_INPUTS]):
        if "file" in word:
            file = folder / Path(word["file"]).name
            file.write_bytes(attached[word["file"]])
            inputs.append(file)
        else:
            inputs.append(word["option"])
    return without_reports(inputs)  # Older programs hold those that print.


def whole_archive(env: Environment, file: Path) -> Path:
    """Return `file`, or if it is a thin archive, a copy that holds its members as they are now."""
    if not archives.is_thin(file):
        return file
    members = archives.members(file, file.read_bytes())
    contents = [(member.name, hashlib.sha256(member.content).hexdigest()) for member in members]

    def fill(folder: Path) -> None:
        with env.scratch() as scratch:
            shutil.move(write_archive(env, file.name, members, scratch), folder / file.name)

    return cached_folder("objects", digest_of(file.name, contents), fill) / file.name


def write_archive(env: Environment, name: str, members: Sequence[Member], folder: Path) -> Path:
    """Write an archive called `name`, and its members, into `folder`."""
    # A folder each, as an archive may hold two members of one name.
    files = [folder / f"member-{index}" / member.name for index, member in enumerate(members)]
    for file, member in zip(files, members, strict=True):
        file.parent.mkdir(parents=True)
        file.write_bytes(member.content)
    done = env.run(["arm-none-eabi-ar", "qcsD", folder / name, *files])
    if done.returncode != 0:
        raise MachineryError(f"cannot copy {name}: {done.stderr.decode(errors='replace').strip()}")
    return folder / name


def _choose_file(env: Environment, path: Path, scheme: Scheme, board: Board, folder: Path) -> Path:
    content = path.read_bytes()
    members = archives.members(path, content)
    twins = [twin_if_needed(member.name, member.content, scheme, board) for member in members]
    if not any(twins):
        return path
    chosen = [
        member._replace(content=twin or member.content)
        for member, twin in zip(members, twins, strict=True)
    ]
    if content.startswith((archives.MAGIC, archives.THIN_MAGIC)):
        return write_archive(env, path.name, chosen, folder)
    folder.mkdir()
    (folder / path.name).write_bytes(chosen[0].content)
    return folder / path.name


def twin_if_needed(name: str, content: bytes, scheme: Scheme, board: Board) -> bytes | None:
    """Return the twin that `content` carries, if that is its build for `scheme`."""
    attached = _attached(content)
    if _BUILDS not in attached:
        return None
    own_build, twin_build = json.loads(attached[_BUILDS])
    wanted = build_name(scheme, board)
    if wanted not in (own_build, twin_build):
        raise InputError(
            f"{name} was not compiled for the scheme {scheme.name} on {board.name}; "
            f"build it again with TESTBED_SCHEME={scheme.name} TESTBED_BOARD={board.name}"
        )
    return None if wanted == own_build else attached[_TWIN]


def _attach(path: Path, files: Mapping[str, bytes]) -> None:
    trailer = io.BytesIO()
    with zipfile.ZipFile(trailer, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content)  # With a fixed date.
    with path.open("ab") as stream:
        stream.write(trailer.getvalue())


def _attached(content: bytes) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return {name: archive.read(name) for name in archive.namelist()}
    except (zipfile.BadZipFile, ValueError):
        return {}
