"""Run a workload once: build its tasks, boot the machine and collect the result."""

from testbed.environment import Environment
from testbed.request import RunRequest
from testbed.results import RunResult

__all__ = ["RunRequest", "run"]


def run(env: Environment, request: RunRequest) -> RunResult:
    """Build, boot and run. A task's failure is in the result; other failures are raised."""
    raise NotImplementedError
