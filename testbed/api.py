"""The functions that the package offers to users' scripts and tests."""

import os

from testbed.bench import runner
from testbed.host import workloads
from testbed.host.environment import open_environment
from testbed.model import boards, manifest, schemes
from testbed.model.manifest.limits import check_totals
from testbed.model.request import RunRequest
from testbed.model.results import RunResult


def load_workload(*names: str | os.PathLike[str], large: bool = False) -> manifest.Workload:
    """Load a bundled workload, a manifest, or C files (a task each)."""
    return workloads.load_workload(*names, large=large)


def run(
    workload: manifest.Workload,
    *,
    scheme: str = schemes.DEFAULT.name,
    board: str = boards.DEFAULT.name,
    seed: int = 0,
    audit: bool = False,
) -> RunResult:
    """Build, boot and run once. A task's failure is in the result; other failures are raised."""
    check_totals(workload, workload.name)
    request = RunRequest(
        workload, schemes.scheme_named(scheme), boards.board_named(board), seed=seed, audit=audit
    )
    with open_environment() as env:
        return runner.run(env, request)
