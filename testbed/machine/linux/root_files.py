"""Builds the guest's root file system: init, the job, and each task's program and files."""

import struct
from pathlib import Path

from testbed.analysis.elf import has_symbol
from testbed.build.compile import Program, build_task
from testbed.host.environment import Environment
from testbed.machine.guest import Mode
from testbed.machine.linux import job
from testbed.machine.linux.cpio import Archive
from testbed.model.boards import Board
from testbed.model.errors import InputError
from testbed.model.manifest import Task
from testbed.model.manifest.limits import MIB, check_pages, image_room
from testbed.model.paths import resources
from testbed.model.request import RunRequest
from testbed.model.schemes import BASELINE

_INIT_STACK = 32 << 10
# A bFLT header's bss_end: the size of the program in memory.
_BSS_END = struct.Struct(">20xI")

_DEVICES = (
    ("console", 5, 1, 0o600),
    ("testbed", 10, 240, 0o600),
    ("null", 1, 3, 0o666),
    ("zero", 1, 5, 0o666),
    ("full", 1, 7, 0o666),
    ("urandom", 1, 9, 0o666),
)


def write_root(
    env: Environment,
    request: RunRequest,
    programs: tuple[Program, ...],
    mode: Mode,
    folder: Path,
) -> Path:
    """Write the root file system, a cpio archive, into `folder`, and return its path."""
    tasks = request.workload.tasks
    archive = Archive()
    init = build_task(env, _init(), BASELINE, request.board, own_stack=_INIT_STACK)
    archive.file("/init", init.flat.read_bytes())
    pinned = [slot for slot, each in enumerate(programs) if request.swaps and _shares_memory(each)]
    archive.file("/job", job.encode_job(request, mode, pinned))
    for name, major, minor, access in _DEVICES:
        archive.device(f"/dev/{name}", major, minor, access)
    for shared in ("/tmp", "/dev/shm"):
        archive.folder(shared, 0o1777)
    archive.folder(job.REPEAT_ROOT)
    for slot, (task, program) in enumerate(zip(tasks, programs, strict=True)):
        _add_task(archive, slot, task, program, request.board)

    content = archive.finish()
    if len(content) > (limit := image_room(request.board)):
        raise InputError(
            f"the programs and their files take {len(content):,} bytes;"
            f" the limit on {request.board.name} is {limit:,}"
        )
    check_pages(request.workload, request.board, [program.flat for program in (init, *programs)])
    root = folder / "rootfs.cpio"
    root.write_bytes(content)
    return root


def _shares_memory(program: Program) -> bool:
    """Such a program may well put pointers to its locals there, so its frames had better stay."""
    return has_symbol(program.elf, "shmat", "shm_open")


def _init() -> Task:
    folder = resources() / "images" / "init"
    flags = ("-Os", "-D_GNU_SOURCE", "-Wall", "-Wextra", "-Werror")
    return Task(
        "init",
        sources=tuple(sorted(folder.glob("*.c"))),
        cflags=(*flags, "-I../../kernel-patches/files/include/uapi"),
        folder=folder,
    )


def _add_task(archive: Archive, slot: int, task: Task, program: Program, board: Board) -> None:
    flat = program.flat.read_bytes()
    limit = board.system.block_bytes - MIB  # The rest is for the arguments.
    if (size := _BSS_END.unpack_from(flat)[0]) > limit:
        raise InputError(
            f"task {task.name!r} has {size:,} bytes of code and static data;"
            f" the limit on {board.name} is {limit:,}"
        )
    archive.file(job.program_path(slot, task), flat)
    home = job.task_folder(slot)
    archive.folder(home, owner=job.USER)
    for name in task.empty_folders:
        archive.folder(f"{home}/{name}", owner=job.USER)
    for file in task.files:
        archive.file(f"{home}/{task.guest_path(file)}", _read(task, file), job.USER)
    if task.stdin:
        archive.file(job.input_path(slot, task), _read(task, task.stdin))


def _read(task: Task, file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"task {task.name!r}: cannot read {file}: {error.strerror}") from error
