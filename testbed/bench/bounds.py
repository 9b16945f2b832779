"""Builds a workload's task, and bounds its program."""

from testbed.analysis.bounds import Bound, bound_program
from testbed.build.compile import build_task
from testbed.host.environment import Environment
from testbed.model.boards import Board
from testbed.model.manifest import Task
from testbed.model.schemes import Scheme


def bound_task(env: Environment, task: Task, scheme: Scheme, board: Board) -> Bound:
    """Build `task`, and bound its stack with the help of its `calls` and `recursion`."""
    scheme.refuse_rival("this command")
    return bound_program(build_task(env, task, scheme, board).elf, task, board)
