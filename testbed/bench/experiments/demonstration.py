"""The point of it all: one task gets half the stack that it needs, under three schemes."""

from dataclasses import dataclass

from testbed.bench.experiments.experiment_setup import ExperimentSetup, scaled
from testbed.bench.experiments.outputs import same_output
from testbed.bench.experiments.search import together
from testbed.model.bench_results import Demonstration, DemonstrationOutcome
from testbed.model.results import RunResult
from testbed.model.schemes import BASELINE, DEFAULT
from testbed.model.schemes import DETECT as DETECT

_SHORT_PERCENT = 50
_OTHERS_PERCENT = 200


@dataclass(frozen=True)
class Demonstrated:
    """What happened under each scheme, and the run under MTSS with its trace."""

    outcomes: Demonstration
    traced_run: RunResult


def _outcome(setup: ExperimentSetup, index: int, result: RunResult) -> DemonstrationOutcome:
    task = result.tasks[index]
    return {
        "scheme": result.scheme,
        "status": task.status,
        "reason": task.reason,
        "output_matches": same_output(task, setup.baseline.tasks[index]),
        "audit_violations": result.audit_violations,
        "overflows": task.overflows,
        "peak_pages_borrowed": task.peak_pages_borrowed,
        "peak_pages_lent": {each.name: each.peak_pages_lent for each in result.tasks},
    }


async def demonstrate(setup: ExperimentSetup) -> list[Demonstrated]:
    """Halve the deepest task's stack, while the others have twice their peaks.

    A frame must be contiguous, so a task with one huge frame may find no lender. Such a task is
    named as passed over, and the next deepest is taken. Without any, the list is empty.
    """
    passed_over: list[str] = []
    for index, peak in sorted(enumerate(setup.peaks), key=lambda pair: -pair[1]):
        stacks = [scaled(each, _OTHERS_PERCENT) for each in setup.peaks]
        stacks[index] = scaled(peak, _SHORT_PERCENT)
        shared = await setup.with_scheme(DEFAULT).run(stacks, audit=True, trace=True, profile=True)
        name = setup.workload.tasks[index].name
        if not shared.ok:
            passed_over.append(name)
            continue
        others = await together(
            [
                setup.with_scheme(BASELINE).attempt(stacks, audit=True),
                setup.with_scheme(DETECT).attempt(stacks),
            ]
        )
        shown: Demonstration = {
            "workload": setup.workload.name,
            "task": name,
            "peak_stack_bytes": peak,
            "stack_bytes": stacks[index],
            "passed_over": passed_over,
            "outcomes": [_outcome(setup, index, result) for result in (*others, shared)],
        }
        return [Demonstrated(shown, shared)]
    return []
