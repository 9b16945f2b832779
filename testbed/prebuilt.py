"""The files of `testbed cc`, which carry what it takes to link them for another scheme.

Each is an ELF file with a ZIP archive after its end, which ld, ar and gdb pass over. An object's
holds its *twin*: the same source as another scheme compiles it. A program's holds the inputs of
its link.
"""

import io
import json
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from testbed.boards import Board
from testbed.environment import Environment
from testbed.errors import InputError, MachineryError
from testbed.schemes import Scheme

_BUILDS, _TWIN, _INPUTS = "testbed-builds.json", "twin.o", "testbed-inputs.json"

_ARCHIVE_MAGIC = b"!<arch>\n"
_THIN_ARCHIVE_MAGIC = b"!<thin>\n"
_MEMBER_HEADER = 60

# These write files beside a link, which a later link of the same inputs must leave alone.
_REPORT_OPTIONS = ("-Map", "--Map", "--dependency-file")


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
    for index, item in enumerate(inputs):
        if isinstance(item, Path):
            name = f"{index}-{item.name}"
            files[name] = item.read_bytes()
            words.append({"file": name})
        elif not item.startswith(_REPORT_OPTIONS) and not (
            index and inputs[index - 1] in _REPORT_OPTIONS
        ):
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
    return inputs


def _choose_file(env: Environment, path: Path, scheme: Scheme, board: Board, folder: Path) -> Path:
    content = path.read_bytes()
    if content.startswith(_THIN_ARCHIVE_MAGIC):
        raise InputError(f"{path} is a thin archive; make it without ar's T or --thin")
    is_archive = content.startswith(_ARCHIVE_MAGIC)
    members = list(_members(path, content)) if is_archive else [(path.name, content)]
    twins = [_twin_if_needed(name, member, scheme, board) for name, member in members]
    if not any(twins):
        return path

    # A folder each, as an archive may hold two members of one name.
    files = [folder / str(index) / name for index, (name, _) in enumerate(members)]
    for file, (_, member), twin in zip(files, members, twins, strict=True):
        file.parent.mkdir(parents=True)
        file.write_bytes(twin or member)
    if not is_archive:
        return files[0]
    archive = folder / f"lib{path.name.removeprefix('lib')}"
    done = env.run(["arm-none-eabi-ar", "qcsD", archive, *files])
    if done.returncode != 0:
        raise MachineryError(f"cannot copy {path}: {done.stderr.decode(errors='replace').strip()}")
    return archive


def _twin_if_needed(name: str, content: bytes, scheme: Scheme, board: Board) -> bytes | None:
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


def _members(path: Path, archive: bytes) -> Iterator[tuple[str, bytes]]:
    """Yield the name and the content of each object in an archive of GNU ar's."""
    long_names = b""
    position = len(_ARCHIVE_MAGIC)
    while position < len(archive):
        header = archive[position : position + _MEMBER_HEADER]
        name, size = header[:16].rstrip(), header[48:58].strip()
        if not size.isdigit():
            raise InputError(f"the archive {path} is damaged; build it again")
        position += _MEMBER_HEADER
        content = archive[position : position + int(size)]
        position += int(size) + int(size) % 2
        if name == b"//":
            long_names = content
        elif name not in (b"/", b"/SYM64/"):  # The index of symbols.
            if name[1:].isdigit() and name.startswith(b"/"):
                name = long_names[int(name[1:]) :].partition(b"\n")[0]
            yield Path(name.decode(errors="replace")).name, content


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
