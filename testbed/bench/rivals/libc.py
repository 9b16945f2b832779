"""The libc under a rival's compiler flags. Only the members that programs link are compiled."""

import json
import os
import re
import shlex
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

from testbed.bench.rivals.tools import SOURCES, run_tool
from testbed.build.link.ld import LinkInput, run_linker
from testbed.build.toolchain import find_toolchain
from testbed.host.cache import cached_folder, digest_of, file_digest
from testbed.host.environment import Environment
from testbed.host.stages import STAGES
from testbed.model.boards import Board
from testbed.model.paths import resources
from testbed.model.schemes import Scheme

_ARCHIVES = ("libc.a", "libthreads.a")
_CACHE = "rival-libc"
_COMPILE = re.compile(r"(\S+-gcc -c \S+) -o (\S+) (.*?) -MT \S+ -MD -MP -MF [^\s;]+([^;]*);")
_ARCHIVE = re.compile(r"-ar crD \S+/(lib\w+\.a) (.*)")

_Commands = dict[str, list[tuple[str, str]]]
"""By archive and in its order: each member's name, and the command that compiles it."""


def link_with_libc(
    env: Environment,
    scheme: Scheme,
    board: Board,
    inputs: Sequence[LinkInput],
    output: Path,
    cwd: Path,
) -> None:
    """Link `inputs` with a libc that has the scheme's flags throughout.

    The plain libc fills each gap, which shows what to compile for the next attempt.
    """
    toolchain = find_toolchain(env, scheme, board)
    plain = re.compile(rf"^{re.escape(str(toolchain.library_folder))}/(\S+)\((.+?)\)", re.MULTILINE)
    source = _prepare(env, board)
    wanted: set[tuple[str, str]] = set()
    with env.scratch() as scratch:
        trace = scratch / "map"
        while True:
            archives = [_archive(env, source, scheme, name, wanted, scratch) for name in _ARCHIVES]
            others = [library for library in toolchain.libraries if library.name not in _ARCHIVES]
            group: list[LinkInput] = ["--start-group", *others, *archives, "--end-group"]
            run_linker(env, toolchain, [*inputs, *group, f"-Map={trace}"], output, cwd=cwd)
            members = plain.findall(trace.read_text(errors="replace"))
            missing = {(archive, name) for archive, name in members if archive in _ARCHIVES}
            if not missing:
                return
            assert not missing <= wanted, f"no command compiles {missing}"
            wanted |= missing


def _archive(
    env: Environment,
    source: Path,
    scheme: Scheme,
    name: str,
    wanted: set[tuple[str, str]],
    folder: Path,
) -> Path:
    def compile_member(command: str) -> Path:
        def fill(entry: Path) -> None:
            argv = [*shlex.split(command), *scheme.cflags, "-o", str(entry / "member.o")]
            run_tool(env, argv, "compile the libc", cwd=source / "uclibc")

        return cached_folder(_CACHE, digest_of(source, command, scheme.cflags), fill) / "member.o"

    commands = [command for member, command in _commands(source)[name] if (name, member) in wanted]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        members = list(pool.map(compile_member, commands))
    archive = folder / name
    archive.unlink(missing_ok=True)
    run_tool(env, ["arm-none-eabi-ar", "qcsD", archive, *members], "archive the libc")
    return archive


def _prepare(env: Environment, board: Board) -> Path:
    """Return the libc's configured source. Its stage's name stands for the patches."""
    script = SOURCES / "libc.sh"
    libc = STAGES[board.stage("libc")]
    needs = {f"DEP_{name.upper()}": str(env.stage(name)) for name in libc.needs} | libc.variables

    def fill(folder: Path) -> None:
        with env.scratch() as work:
            variables = {
                "SRC": str(resources()),
                "WORK": str(work),
                "OUT": str(folder),
                "JOBS": "1",
            }
            run_tool(env, ["sh", script], "configure the libc", work, {**needs, **variables})
        listing = folder / "commands"
        listing.write_text(json.dumps(_parse(listing.read_text())))

    return cached_folder(_CACHE, digest_of(needs, env.stage(libc.name), file_digest(script)), fill)


def _parse(listing: str) -> _Commands:
    commands = {
        built: f"{start} {flags} {rest}" for start, built, flags, rest in _COMPILE.findall(listing)
    }
    return {
        archive: [(Path(built).name, commands[built]) for built in members.split()]
        for archive, members in _ARCHIVE.findall(listing)
        if archive in _ARCHIVES
    }


@cache
def _commands(source: Path) -> _Commands:
    return dict(json.loads((source / "commands").read_text()))
