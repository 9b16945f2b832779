"""A run as it travels to a worker.

Tasks are built on the client, where their sources are. A packed run names its programs and input
files by hash, and their content follows only if the worker turns out to lack it.
"""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from testbed.bench import runner
from testbed.build.compile import Program
from testbed.host.cache import cached_folder, file_digest, fixed_file_digest
from testbed.host.environment import Environment
from testbed.model.errors import InputError
from testbed.model.manifest import Task
from testbed.model.paths import home
from testbed.model.request import RunRequest
from testbed.model.results import RunResult

_CACHE, _CONTENT = "received", "content"


@dataclass(frozen=True)
class PackedRun:
    """Its paths are the client's."""

    request: RunRequest
    programs: tuple[Program, ...]
    digests: Mapping[Path, str]
    contents: Mapping[str, bytes] = field(default_factory=dict)
    """Compressed, by digest."""


def _files_of(program: Program) -> dict[str, Path]:
    return {name: value for name, value in vars(program).items() if isinstance(value, Path)}


def pack(request: RunRequest, programs: tuple[Program, ...]) -> PackedRun:
    """Return a packed run with no contents."""
    built = (file for program in programs for file in _files_of(program).values())
    given = (file for task in request.workload.tasks for file in (*task.files, task.stdin) if file)
    digests = {file: fixed_file_digest(file) for file in built}
    return PackedRun(request, programs, digests | {file: file_digest(file) for file in given})


def with_contents(packed: PackedRun) -> PackedRun:
    """Add the content of every file."""
    contents = {}
    for file, digest in packed.digests.items():
        contents[digest] = zlib.compress(file.read_bytes(), 1)
        if file_digest(file) != digest:
            raise InputError(f"{file} changed while it was in use; start again")
    return replace(packed, contents=contents)


def _write(content: bytes, folder: Path) -> None:
    (folder / _CONTENT).write_bytes(zlib.decompress(content))


def _relocate(task: Task, here: Mapping[Path, Path], folder: Path) -> Task:
    files = tuple(folder / task.guest_path(file) for file in task.files)
    for link, file in zip(files, task.files, strict=True):
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(here[file])
    return replace(task, folder=folder, files=files, stdin=task.stdin and here[task.stdin])


def make_run(env: Environment, packed: PackedRun) -> RunResult | None:
    """On a worker: make the run, or return None if a file has never come here."""
    for digest, content in packed.contents.items():
        cached_folder(_CACHE, digest, partial(_write, content))
    here = {file: home() / _CACHE / digest / _CONTENT for file, digest in packed.digests.items()}
    if not all(file.exists() for file in here.values()):
        return None
    programs = tuple(
        replace(program, **{name: here[file] for name, file in _files_of(program).items()})  # type: ignore[arg-type]
        for program in packed.programs
    )
    workload = packed.request.workload
    with env.scratch() as folder:
        tasks = tuple(_relocate(t, here, folder / str(n)) for n, t in enumerate(workload.tasks))
        request = replace(packed.request, workload=replace(workload, tasks=tasks))
        return runner.run(env, request, programs)
