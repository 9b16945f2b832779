"""Builds a workload and runs it once, in the way that its scheme needs."""

from testbed.bench import rivals
from testbed.build.compile import Program, build_task
from testbed.host.environment import Environment
from testbed.machine.run import run_programs
from testbed.model.manifest.limits import check_board
from testbed.model.request import RunRequest
from testbed.model.results import RunResult


def build_programs(env: Environment, request: RunRequest) -> tuple[Program, ...]:
    """Return a program for each task, building only what is not in the cache."""
    if not request.certain_stacks:
        check_board(request.workload, request.board)
    if request.scheme.rival:
        return rivals.build_programs(env, request)
    tasks = request.workload.tasks
    return tuple(build_task(env, task, request.scheme, request.board) for task in tasks)


def run(
    env: Environment, request: RunRequest, programs: tuple[Program, ...] | None = None
) -> RunResult:
    """Build, unless the `programs` are given; boot and run.

    A task's failure is in the result; other failures are raised.
    """
    programs = programs or build_programs(env, request)
    if request.scheme.rival:
        return rivals.run(env, request, programs)
    return run_programs(env, request, programs)
