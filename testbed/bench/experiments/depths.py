"""`testbed stack`: each task's static bound, beside the peak that one run shows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from testbed.analysis.bounds import Bound
from testbed.bench.experiments.experiment_setup import run_with_ample_stacks
from testbed.bench.experiments.run_broker import RunBroker
from testbed.model.boards import Board
from testbed.model.manifest import Workload
from testbed.model.results import FORMAT, RunResult
from testbed.model.schemes import Scheme


async def observe_peaks(
    broker: RunBroker, workload: Workload, scheme: Scheme, board: Board
) -> RunResult:
    """Run the workload with stacks that it does not outgrow, however its tasks end."""
    with broker.search(1) as request_run:
        request, result = await run_with_ample_stacks(request_run, workload, board)
        return (
            result
            if scheme == request.scheme
            else await request_run(replace(request, scheme=scheme))
        )


def depths_document(
    workload: Workload, scheme: Scheme, board: Board, bounds: Sequence[Bound], run: RunResult | None
) -> dict[str, Any]:
    """Return what `testbed stack --json` writes."""
    tasks = []
    functions: list[dict[str, Any]] = []
    reserved = {"reserved_bytes": board.exception_frame_bytes}
    for task, bound in zip(workload.tasks, bounds, strict=True):
        seen = run.task(task.name) if run else None
        observed = {
            "peak_stack_bytes": seen and seen.main_peak_stack_bytes,
            "status": seen and seen.status,
        }
        tasks.append(bound.to_json() | observed | reserved)
        tasks += (thread.to_json() | reserved for thread in bound.threads)
        functions += ({"task": task.name} | each.to_json() for each in bound.functions)
    names = {"workload": workload.name, "scheme": scheme.name, "board": board.name}
    return {"format": FORMAT, **names, "tasks": tasks, "functions": functions}
