"""The largest workload that the testbed accepts."""

from collections.abc import Sequence
from pathlib import Path

from testbed.model import abi
from testbed.model.boards import BOARDS, Board
from testbed.model.errors import InputError
from testbed.model.manifest.model import Workload

MIB = 1 << 20

MAX_TASKS = abi.MAX_SLOTS
MIN_PAGE = abi.MIN_PAGE
MAX_PAGE = abi.MAX_PAGE
MAX_STACK = abi.MAX_STACK
STACK_ALIGNMENT = 8

# The stacks are one block of memory, in which the kernel also puts a margin below the lowest, and a
# header and a red zone for each. A test runs the guest at this limit and just past it.
_BELOW_THE_STACKS = 64 << 10
_STACK_EXTRA = abi.HEADER_BYTES + abi.RED_ZONE
MAX_TOTAL_STACK = max(board.system.block_bytes for board in BOARDS.values())

# What fits in the guest's memory beside the kernel, the programs and their heaps.
MAX_TOTAL_FILES = 32 * MIB
MAX_FILES = 4096
_GUEST_PAGE = 4096
_FILE_RECORDS = 512
"""What the archive and the kernel keep about one file, beside its content."""
MAX_ARGUMENT_BYTES = 32 * 1024

MAX_MANIFEST = MIB
MAX_NAME = 64
MAX_SECONDS = abi.MAX_WAIT_MS // 1000
MAX_EXIT_CODE = 255

_STACKS, _INPUT_BYTES = "bytes of stack and pool", "bytes of input files"


def stack_room(board: Board, tasks: int) -> int:
    """Return the most bytes of stack and pool that so many tasks can have on `board`."""
    return (
        board.system.block_bytes
        - _BELOW_THE_STACKS
        - tasks * (_STACK_EXTRA + board.exception_frame_bytes)
    )


def image_room(board: Board) -> int:
    """Return the most bytes of programs and files. The guest holds them twice while it boots."""
    return board.machine.memory_bytes // 3


def check_total(origin: str, what: str, total: int, limit: int) -> None:
    """Refuse a workload that has too many of `what`. `origin` opens the message."""
    if total > limit:
        raise InputError(f"{origin}: the workload has {total:,} {what}; the limit is {limit:,}")


def check_stacks(origin: str, stacks: Sequence[int], pool: int) -> None:
    """Refuse more tasks or more stack than any board takes."""
    check_total(origin, "tasks", len(stacks), MAX_TASKS)
    if (total := sum(stacks) + pool) > MAX_TOTAL_STACK:
        most = max(stack_room(board, len(stacks)) for board in BOARDS.values())
        check_total(origin, _STACKS, total, most)


def check_totals(workload: Workload, origin: str) -> None:
    """Refuse a workload whose parts each fit, but not together. `origin` opens the message."""
    for task in workload.tasks:
        if not 0 <= task.stack <= MAX_STACK:
            raise InputError(f"{origin}: task {task.name!r} needs a stack of 0 to {MAX_STACK:,}")
        if not task.exit_codes or not set(task.exit_codes) <= set(range(MAX_EXIT_CODE + 1)):
            raise InputError(
                f"{origin}: task {task.name!r} needs exit_codes of 0 to {MAX_EXIT_CODE}"
            )
    check_stacks(origin, [task.stack for task in workload.tasks], workload.pool)
    check_total(origin, "input files", sum(len(t.input_files) for t in workload.tasks), MAX_FILES)
    check_total(origin, _INPUT_BYTES, _input_bytes(workload), MAX_TOTAL_FILES)


def check_board(workload: Workload, board: Board) -> None:
    """Refuse, before anything is compiled, a workload that cannot fit in this board's memory."""
    origin = f"{workload.name} on {board.name}"
    stacks = sum(-(-task.stack // STACK_ALIGNMENT) * STACK_ALIGNMENT for task in workload.tasks)
    pool = workload.pool - workload.pool % workload.page_size
    check_total(origin, _STACKS, stacks + pool, stack_room(board, len(workload.tasks)))
    check_total(origin, _INPUT_BYTES, _input_bytes(workload), image_room(board))
    check_pages(workload, board)


def check_pages(workload: Workload, board: Board, programs: Sequence[Path] = ()) -> None:
    """Refuse so many small files that the guest would run out of memory as it unpacks them."""
    files = [*programs, *(file for task in workload.tasks for file in task.input_files)]
    sizes = [file.stat().st_size for file in files]
    needed = sum(size + size + -size % _GUEST_PAGE + _FILE_RECORDS for size in sizes)
    if needed > board.machine.memory_bytes:
        raise InputError(
            f"{workload.name} on {board.name}: {len(files):,} files need {needed:,} bytes while the"
            f" guest boots, since each takes whole pages of {_GUEST_PAGE:,} bytes; the limit is"
            f" {board.machine.memory_bytes:,}. Use fewer files"
        )


def _input_bytes(workload: Workload) -> int:
    try:
        return sum(file.stat().st_size for task in workload.tasks for file in task.input_files)
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}") from None
