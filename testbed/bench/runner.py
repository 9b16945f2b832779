"""Run a workload once: build its tasks, boot the machine and collect the result."""

from dataclasses import replace

from testbed.analysis.certain_stack import certain_stack_bytes
from testbed.bench import rivals
from testbed.build.compile import Program, build_task
from testbed.host.environment import Environment
from testbed.machine.image import write_image
from testbed.machine.job import Mode
from testbed.machine.session import run_machine
from testbed.machine.verdict import judge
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
    if request.certain_stacks:
        stacks = [certain_stack_bytes(program.elf) // 8 * 8 for program in programs]
        request = replace(request, workload=request.workload.with_stacks(stacks))
    with env.scratch() as folder:
        image = write_image(env, request, programs, Mode.HOST, folder)
        return judge(request, image, run_machine(env, request, image, folder))
