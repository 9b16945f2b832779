"""Run a workload once: build its tasks, boot the machine and collect the result."""

from testbed.environment import Environment
from testbed.image import build_image
from testbed.job import Mode
from testbed.machine.session import run_machine
from testbed.request import RunRequest
from testbed.results import RunResult
from testbed.verdict import judge

__all__ = ["RunRequest", "run"]


def run(env: Environment, request: RunRequest) -> RunResult:
    """Build, boot and run. A task's failure is in the result; other failures are raised."""
    with env.scratch() as folder:
        image = build_image(env, request, Mode.HOST, folder)
        return judge(request, image, run_machine(env, request, image, folder))
