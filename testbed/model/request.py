"""What to run: everything that determines a result, apart from the tools."""

from dataclasses import dataclass

from testbed.model.boards import Board
from testbed.model.manifest import Workload
from testbed.model.schemes import Scheme


@dataclass(frozen=True)
class RunRequest:
    """One run of a workload."""

    workload: Workload
    scheme: Scheme
    board: Board
    seed: int = 0
    """Chooses the interleaving: start order, start delays and time slices."""
    audit: bool = False
    """Watch every access to stack memory, and stop at the first by a task that does not own it."""
    repeat: bool = False
    """Restart tasks that succeed until each has ended once."""
    worst_case: bool = False
    """Give each overflow the smallest segment that fits, by the allocator's slowest path."""
    profile: bool = False
    trace: bool = False
    fail_fast: bool = False
    """End at the first failure, with no backtrace: for searches, which ask only pass or fail."""
    counted: bool = True
    """False leaves cycles, events and peaks at 0, and does not watch the frames that swapping
    moves. The guest does just the same, only sooner."""
    certain_stacks: bool = False
    """Give each task, in place of its `stack`, only what it is certain to use."""
    spills: bool = True
    """While tasks swap, a frame that fits the free bytes but no addresses may lie on the heap."""
    list_files: bool = False
    """When all tasks have ended with success, report digests of the files that they wrote."""

    def __post_init__(self) -> None:
        self.scheme.require_board(self.board)

    @property
    def swaps(self) -> bool:
        """Whether the kernel swaps frames when it cannot lend. The heap leaves no need to."""
        allowed = self.scheme.shares and self.scheme.swaps and self.workload.swap
        return allowed and not self.workload.heap_fallback and not self.worst_case
