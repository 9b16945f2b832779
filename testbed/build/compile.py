"""Builds a task into a program that the guest can run."""

import json
import logging
import tempfile
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from testbed.build.dependencies.linker import link_digests
from testbed.build.flags.manifest import task_flags, task_libraries
from testbed.build.link import LinkInput, link_program
from testbed.build.link.flat import code_bytes, write_flat
from testbed.build.link.messages import lacks_users_code
from testbed.build.objects import compile_sources, run_compiler
from testbed.build.prebuilt import choose_builds, extract_inputs, whole_archive
from testbed.build.toolchain import find_toolchain
from testbed.host.cache import cached_folder, digest_of, file_digest
from testbed.host.environment import Environment
from testbed.host.identity import code_digest
from testbed.model import notices
from testbed.model.boards import Board
from testbed.model.errors import InputError
from testbed.model.manifest import Task
from testbed.model.schemes import Scheme

_log = logging.getLogger(__name__)

DEFAULT_FLAGS = ("-O2", "-g")
"""A task's own flags come after these, and so override them."""

_ELF, _FLAT = "program.elf", "program.bflt"
_LINKERS_WORDS = "linker.txt"
_PREBUILT = (".o", ".a")


@dataclass(frozen=True)
class Program:
    """A linked task."""

    elf: Path
    """With symbols. Its addresses are offsets from where the loader puts the program."""
    flat: Path
    code_bytes: int
    """The text segment, read-only data included."""
    digest: str
    """Of the bFLT file: programs with equal digests behave alike."""


def build_task(
    env: Environment, task: Task, scheme: Scheme, board: Board, *, own_stack: int = 0
) -> Program:
    """Return the program of `task`, building only what is not in the cache.

    A program that runs outside the share group needs `own_stack` bytes from the loader.
    """
    _log.info("building task %r: %s on %s", task.name, scheme.name, board.name)
    toolchain = find_toolchain(env, scheme, board)
    inputs: Sequence[LinkInput] = (
        [task.binary] if task.binary else compile_task(env, task, scheme, board)
    )
    key = digest_of(scheme, board.name, own_stack, toolchain.libraries, code_digest())

    def link(output: Path) -> None:
        with env.scratch() as scratch:
            given = extract_inputs(task.binary, scratch) if task.binary else inputs
            chosen = choose_builds(env, given, scheme, board, scratch)
            printed = link_program(env, scheme, board, chosen, output, task.folder)
            if words := "".join(printed.without_folder(scratch)).rstrip():
                output.with_name(_LINKERS_WORDS).write_text(words, encoding="utf-8")

    # The options that a `binary` was linked with can name files too.
    options = _options_of(task.binary) if task.binary else []
    return cached_program(task, key, link, own_stack, [*inputs, *options])


def _options_of(binary: Path) -> list[str]:
    def fill(entry: Path) -> None:
        with tempfile.TemporaryDirectory(dir=entry) as unpacked:
            inputs = extract_inputs(binary, Path(unpacked))
        (entry / "options").write_text(json.dumps([i for i in inputs if isinstance(i, str)]))

    entry = cached_folder("link-options", digest_of("options", file_digest(binary)), fill)
    return list(json.loads((entry / "options").read_bytes()))


def cached_program(
    task: Task,
    key: str,
    link: Callable[[Path], None],
    own_stack: int = 0,
    inputs: Sequence[LinkInput] = (),
) -> Program:
    """Return the program that `key` and the files behind the linker's `inputs` stand for.

    If it is missing, `link` writes its ELF file.
    """
    contents = link_digests(inputs, task.folder)

    def fill(folder: Path) -> None:
        try:
            link(folder / _ELF)
        except InputError as error:
            error.args = (_link_failure(task, str(error)),)
            raise
        write_flat(folder / _ELF, folder / _FLAT, own_stack=own_stack)

    def fill_unless_edited(folder: Path) -> None:
        fill(folder)
        if link_digests(inputs, task.folder) != contents:
            raise _EditedError

    try:
        folder = cached_folder("programs", digest_of(key, contents), fill_unless_edited)
    except _EditedError:
        # The linker may have read either version, so no later build may find this program.
        folder = cached_folder("programs", uuid.uuid4().hex, fill)
    if (words := folder / _LINKERS_WORDS).exists():
        notices.warn(f"task {task.name!r}: the linker says:\n{words.read_text(encoding='utf-8')}")
    return _program_in(folder)


class _EditedError(Exception):
    """One of the linker's files changed during the link."""


def _link_failure(task: Task, message: str) -> str:
    if len(task.sources) == 1 and lacks_users_code(message):
        message += (
            f"\nThis task has one source, {task.sources[0].name}. To link several files into one"
            " task, list them in a manifest's `sources`; `testbed init` writes one."
        )
    return f"task {task.name!r}: {message}"


def build_file(
    env: Environment,
    source: Path,
    flags: Sequence[str],
    scheme: Scheme,
    board: Board,
    folder: Path,
) -> Program:
    """Build one C file into `folder`, which must exist, with no cache and no debug information.

    This is for suites of thousands of programs, each of which runs once.
    """
    built = folder / "program.o"
    toolchain = find_toolchain(env, scheme, board)
    given = task_flags(
        Task(source.name, cflags=tuple(flags), folder=source.parent), board, warn=False
    )
    run_compiler(env, toolchain, source, [*given.compiler, "-o", str(built)], source.parent)
    link_program(env, scheme, board, ["--strip-debug", built, *given.linker], folder / _ELF)
    write_flat(folder / _ELF, folder / _FLAT)
    return _program_in(folder)


def compile_task(env: Environment, task: Task, scheme: Scheme, board: Board) -> list[LinkInput]:
    """Compile the task's sources, and return all that it gives the linker."""
    toolchain = find_toolchain(env, scheme, board)
    sources = [source for source in task.sources if source.suffix not in _PREBUILT]
    given = task_flags(task, board)
    flags = (*DEFAULT_FLAGS, *given.compiler)
    inputs: list[LinkInput] = [*compile_sources(env, toolchain, sources, flags, task.folder)]
    inputs += [source for source in task.sources if source.suffix in _PREBUILT]
    inputs += given.linker
    return [whole_archive(env, item) if isinstance(item, Path) else item for item in inputs]


def prebuilt_inputs(task: Task) -> list[Path]:
    """Return the programs, objects and archives that `task` brings along."""
    files = [task.binary, *(source for source in task.sources if source.suffix in _PREBUILT)]
    return [file for file in (*files, *task_libraries(task)) if isinstance(file, Path)]


def _program_in(folder: Path) -> Program:
    elf, flat = folder / _ELF, folder / _FLAT
    return Program(elf, flat, code_bytes(elf), file_digest(flat))
