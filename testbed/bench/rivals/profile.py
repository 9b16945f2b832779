"""The profiling run that Biswas's rolling needs."""

import json
from pathlib import Path

from testbed.analysis.binary import Binary
from testbed.bench.rivals.rolling import Profile
from testbed.build.compile import build_task
from testbed.host.cache import cached_folder, digest_of, file_digest
from testbed.host.environment import Environment
from testbed.machine.plugin import SlotCounts
from testbed.machine.run import boot
from testbed.model.manifest import Workload, limits
from testbed.model.request import RunRequest
from testbed.model.schemes import BASELINE

_AMPLE_STACK = 256 << 10


def take_profiles(env: Environment, request: RunRequest) -> list[Profile]:
    """Run the baseline on the request's input, once for all seeds, and profile each task.

    A task that fails still has a profile, of what it did until then. The audit ends a runaway
    recursion before it has overwritten the kernel.
    """
    tasks, board = request.workload.tasks, request.board
    programs = tuple(build_task(env, task, BASELINE, board) for task in tasks)
    ample = min(_AMPLE_STACK, limits.stack_room(board, len(tasks)) // len(tasks) // 8 * 8)
    stacks = [max(task.stack, ample) for task in tasks]
    workload = Workload("profile", tasks, timeout=request.workload.timeout).with_stacks(stacks)
    inputs = [
        (
            (task.name, task.args, task.stdin and file_digest(task.stdin)),
            [(task.guest_path(file), file_digest(file)) for file in task.files],
        )
        for task in tasks
    ]

    def fill(entry: Path) -> None:
        baseline = RunRequest(workload, BASELINE, board, profile=True, audit=True)
        measured = boot(env, baseline, programs).measurements
        rows = []
        for slot, program in enumerate(programs):
            functions = Binary(program.elf).functions
            ran = (each for each in measured.profile.get(slot, ()) if each.offset in functions)
            peak = measured.slots.get(slot, SlotCounts()).main_peak_stack_bytes
            rows.append((peak, sorted((each.offset, each.executions) for each in ran)))
        (entry / "profile.json").write_text(json.dumps(rows))

    digests = [program.digest for program in programs]
    key = digest_of(digests, inputs, stacks, workload.timeout, board.name)
    rows = json.loads((cached_folder("rival-profiles", key, fill) / "profile.json").read_text())
    return [Profile(peak, dict(calls)) for peak, calls in rows]
