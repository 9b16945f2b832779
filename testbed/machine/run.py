"""Runs finished programs once: boots the machine and collects the result."""

import logging
from dataclasses import replace

from testbed.analysis.certain_stack import certain_stack_bytes
from testbed.build.compile import Program
from testbed.host.environment import Environment
from testbed.machine.guest import CheckRoutines, Mode
from testbed.machine.session import Outcome, run_to_end
from testbed.machine.systems import guest_for
from testbed.machine.verdict import judge
from testbed.model.request import RunRequest
from testbed.model.results import RunResult

_log = logging.getLogger(__name__)


def run_programs(env: Environment, request: RunRequest, programs: tuple[Program, ...]) -> RunResult:
    """Run a program for each task. A task's failure is in the result; others are raised."""
    if request.certain_stacks:
        stacks = [certain_stack_bytes(program.elf) // 8 * 8 for program in programs]
        request = replace(request, workload=request.workload.with_stacks(stacks))
    result = judge(request, programs, boot(env, request, programs))
    _log.info("the run of %r ended: %s", result.workload, result.status)
    return result


def boot(
    env: Environment,
    request: RunRequest,
    programs: tuple[Program, ...],
    routines: CheckRoutines | None = None,
) -> Outcome:
    """Return the raw facts of a run. `routines` describes checks that are not MTSS's."""
    guest = guest_for(env, request)
    with env.scratch() as folder:
        _log.info("writing the image of %r", request.workload.name)
        image = guest.write_image(programs, Mode.HOST, folder)
        return run_to_end(env, request, guest, image, routines or CheckRoutines(), folder)
