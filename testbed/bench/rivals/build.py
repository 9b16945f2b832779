"""Builds one task under a rival scheme."""

from collections.abc import Callable, Sequence
from pathlib import Path

from testbed.analysis.binary import Binary
from testbed.bench.rivals.capriccio import place_checkpoints
from testbed.bench.rivals.code import Code
from testbed.bench.rivals.libc import link_with_libc
from testbed.bench.rivals.reassemble import Edits, reassemble
from testbed.bench.rivals.rolling import Needs, Profile, roll_by_profile, roll_statically
from testbed.bench.rivals.thesis import place_checks
from testbed.bench.rivals.tools import SOURCES, run_tool
from testbed.build.compile import Program, build_task, cached_program, compile_task, prebuilt_inputs
from testbed.build.link import LinkInput
from testbed.build.link.ld import LINKER
from testbed.build.objects import compile_sources
from testbed.build.toolchain import find_toolchain
from testbed.host.cache import digest_of
from testbed.host.environment import Environment
from testbed.host.identity import code_digest
from testbed.model.boards import Board
from testbed.model.errors import InputError
from testbed.model.manifest import Task
from testbed.model.schemes import BASELINE, DEFAULT, Scheme

_ENTRY = "--entry=__rival_start"


def require_source(task: Task, scheme: Scheme) -> None:
    """Refuse a task that comes built, in whole or in part."""
    if files := prebuilt_inputs(task):
        scheme.refuse_rival(f"task {task.name!r}: the prebuilt file {files[0].name}")


def build_rival(
    env: Environment, task: Task, scheme: Scheme, board: Board, profile: Profile | None
) -> Program:
    """Return the program of `task`. Only a scheme that rolls by a profile needs one."""
    if scheme.cflags:
        return _compiled(env, task, scheme, board)
    plain = build_task(env, task, BASELINE, board).elf
    # Only the compiler knows how many arguments a call passes, and it says so under -mmtss.
    checked = build_task(env, task, DEFAULT, board).elf if scheme.stack_in_heap else None
    runtime = _runtime(env, "capriccio.S" if scheme.stack_in_heap else "thesis.S", board)

    def link(output: Path) -> None:
        code = Code(plain)
        _refuse_threads(code.binary, scheme)
        text = reassemble(code, _plan(code, scheme, profile, checked))
        with env.scratch() as scratch:
            (scratch / "plain.elf").symlink_to(plain)
            (scratch / "program.s").write_text(text)
            assemble = ["arm-none-eabi-as", "-meabi=5", "-o", "program.o", "program.s"]
            run_tool(env, assemble, "assemble a program", scratch)
            script = find_toolchain(env, BASELINE, board).script
            options = ["--gc-sections", "--emit-relocs", "-z", "max-page-size=4096", _ENTRY]
            files: list[str | Path] = ["-T", script, "-o", output, "program.o", runtime]
            run_tool(env, [LINKER, *options, *files], "link a program", scratch)

    return _cached(task, scheme, [plain, checked, runtime, profile], link)


def _plan(code: Code, scheme: Scheme, profile: Profile | None, checked: Path | None) -> Edits:
    if checked:
        return place_checkpoints(code, _outgoing_bytes(Binary(checked)))
    if profile:
        return place_checks(code, roll_by_profile(code, profile))
    if scheme.rival == "unrolled":
        return place_checks(code, Needs(code), everywhere=True)
    return place_checks(code, roll_statically(code), outlined=scheme.rival == "outlined")


def _outgoing_bytes(binary: Binary) -> dict[str, int]:
    """Static functions may share a name, which then gets the most of theirs."""
    found: dict[str, int] = {}
    for address, record in binary.records.items():
        if function := binary.functions.get(address):
            found[function.name] = max(found.get(function.name, 0), record.outgoing_bytes)
    return found


def _compiled(env: Environment, task: Task, scheme: Scheme, board: Board) -> Program:
    """Build with the checks that the compiler's own flags give."""
    inputs: list[LinkInput] = compile_task(env, task, scheme, board)
    has_limit = scheme.rival == "hooks"
    if has_limit:
        inputs += [_runtime(env, "instrument.S", board), _ENTRY]

    def link(output: Path) -> None:
        link_with_libc(env, scheme, board, inputs, output, task.folder)
        if has_limit:
            _refuse_threads(Binary(output), scheme)

    return _cached(task, scheme, find_toolchain(env, scheme, board).libraries, link, inputs)


def _cached(
    task: Task,
    scheme: Scheme,
    fixed: object,
    link: Callable[[Path], None],
    inputs: Sequence[LinkInput] = (),
) -> Program:
    key = digest_of(fixed, scheme.rival, scheme.cflags, code_digest())
    return cached_program(task, key, link, inputs=inputs)


def _runtime(env: Environment, name: str, board: Board) -> Path:
    toolchain = find_toolchain(env, BASELINE, board)
    flags = ("-Wall", "-Wextra", "-Werror")
    return compile_sources(env, toolchain, [SOURCES / name], flags, SOURCES)[0]


def _refuse_threads(binary: Binary, scheme: Scheme) -> None:
    if "clone" in binary.symbols:
        raise InputError(
            f"{scheme.name} keeps one limit for each process, so it cannot run threads;"
            f" use {DEFAULT.name}, or make each thread a task"
        )
