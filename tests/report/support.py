"""Results to report on: the real experiments' documents, filled with invented numbers.

A whole bench takes the machine many minutes, and a report does not care whence numbers come.
"""

import asyncio
import csv
import json
from contextlib import contextmanager
from dataclasses import replace

from testbed.bench.experiments.bench import bench
from testbed.bench.experiments.plan import Plan
from testbed.bench.experiments.published import WORKLOADS
from testbed.machine.qemu import GuestFailure
from testbed.model.boards import DEFAULT
from testbed.model.manifest import Task, Workload
from testbed.model.results import GroupStats, RunResult, TaskResult
from testbed.model.schemes import SCHEMES

BUNDLED = (*WORKLOADS, "field")
"""Their time overheads are 1% to 8%, in this order; that of any other workload is 1%."""

TRACE = {
    "depths": {"0": [[0, 400], [100, 1000]], "1": [[200, 900], [300, 2000]]},
    "interval": 100,
    "end": 400,
    "areas": [{"slot": 0, "low": 4096, "high": 6144}, {"slot": 1, "low": 1024, "high": 2048}],
    "holdings": [
        {"borrower": 1, "lender": 1, "low": 1024, "high": 2048, "start": 0, "end": 400},
        {"borrower": 1, "lender": 0, "low": 4096, "high": 5120, "start": 300, "end": 390},
    ],
    "dropped_holdings": 0,
    "joint_peak_bytes": 2100,
}


def invent_run(request):
    workload, scheme = request.workload, request.scheme
    peaks = [1000 * (slot + 1) for slot in range(len(workload.tasks))]
    stacks = [task.stack for task in workload.tasks]
    if scheme.shares:
        fits = sum(stacks) + workload.pool >= 0.7 * sum(peaks) + workload.page_size / 2
    else:
        fits = all(stack >= peak for stack, peak in zip(stacks, peaks, strict=True))
    status = "ok" if fits else "out-of-stack"
    percent = BUNDLED.index(workload.name) + 1 if workload.name in BUNDLED else 1
    cost = 10_000 + 100 * percent * (scheme.name != "none")
    counts = dict.fromkeys(("cycles", "instructions", "code_bytes"), cost)
    events = dict.fromkeys(("multiplies", "taken_branches", "reads", "writes"), 0)
    tasks = (
        TaskResult(
            task.name,
            status,
            stack_bytes=task.stack,
            peak_stack_bytes=peak,
            main_peak_stack_bytes=peak,
            events=events,
            **counts,
        )
        for task, peak in zip(workload.tasks, peaks, strict=True)
    )
    group = GroupStats(allocations=4, allocated_pages=6, most_pages=2, added_bytes=100)
    group = replace(group, peak_heap_bytes=8192 * scheme.stack_in_heap)
    where = (workload.name, scheme.name, request.board.name, request.seed)
    return RunResult(*where, status, None, tuple(tasks), group, TRACE if request.trace else None)


class _InventingBroker:
    def __init__(self, failing):
        self.tools, self.runs, self._failing = {"gcc": "14"}, {}, failing

    @contextmanager
    def search(self, _expected):
        yield self._request_run

    async def _request_run(self, request):
        if request.workload.name == self._failing:
            request = replace(request, workload=request.workload.with_stacks([0, 0]))
        if request.workload.name == "panics" and request.repeat:
            raise GuestFailure("the guest's kernel panicked")
        result = invent_run(request)
        self.runs[str(len(self.runs))] = (request, result)
        return result


def invented(
    *experiments, names=("pair",), tasks=("low", "high"), schemes=("mtss",), failing=None, rivals=()
):
    """Return a bench's document. No run of the workload `failing` succeeds."""
    workloads = [Workload(name, tuple(map(Task, tasks))) for name in names]
    plan = Plan(workloads, [SCHEMES[name] for name in schemes], experiments, DEFAULT, rivals=rivals)
    return asyncio.run(bench(_InventingBroker(failing), plan))


def saved(folder, document, name="results.json"):
    (folder / name).write_text(json.dumps(document))
    return folder / name


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
