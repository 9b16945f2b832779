"""Runs finished programs once: boots the machine and collects the result."""

from dataclasses import replace

from testbed.analysis.certain_stack import certain_stack_bytes
from testbed.build.compile import Program
from testbed.host.environment import Environment
from testbed.machine.image import write_image
from testbed.machine.job import Mode
from testbed.machine.session import run_machine
from testbed.machine.verdict import judge
from testbed.model.request import RunRequest
from testbed.model.results import RunResult


def run_programs(env: Environment, request: RunRequest, programs: tuple[Program, ...]) -> RunResult:
    """Run a program for each task. A task's failure is in the result; others are raised."""
    if request.certain_stacks:
        stacks = [certain_stack_bytes(program.elf) // 8 * 8 for program in programs]
        request = replace(request, workload=request.workload.with_stacks(stacks))
    with env.scratch() as folder:
        image = write_image(env, request, programs, Mode.HOST, folder)
        return judge(request, image, run_machine(env, request, image, folder))
