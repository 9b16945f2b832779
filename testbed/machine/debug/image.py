"""The image for a run that a person drives."""

from pathlib import Path

from testbed.build.compile import build_task
from testbed.host.environment import Environment
from testbed.machine.guest import Guest, Image, Mode
from testbed.machine.systems import guest_for
from testbed.model.manifest.limits import check_board
from testbed.model.request import RunRequest


def build_image(
    env: Environment, request: RunRequest, mode: Mode, folder: Path
) -> tuple[Guest, Image]:
    """Compile what is not cached, and have the board's guest write its image into `folder`."""
    check_board(request.workload, request.board)
    tasks = request.workload.tasks
    programs = tuple(build_task(env, task, request.scheme, request.board) for task in tasks)
    guest = guest_for(env, request)
    return guest, guest.write_image(programs, mode, folder)
