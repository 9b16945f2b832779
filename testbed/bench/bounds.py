"""Builds a workload's task, and bounds its program."""

from dataclasses import replace
from pathlib import Path

from testbed.analysis.binary import Binary
from testbed.analysis.bounds.analysis import Facts, Linux, bound
from testbed.analysis.bounds.declarations import Declarations
from testbed.analysis.bounds.firmware import Root
from testbed.analysis.bounds.results import Bound
from testbed.analysis.verify import read_checks
from testbed.build.compile import build_task
from testbed.host.environment import Environment
from testbed.model.abi import PROGRAM_SYMBOL
from testbed.model.boards import Board
from testbed.model.manifest import Task
from testbed.model.schemes import Scheme


def bound_task(env: Environment, task: Task, scheme: Scheme, board: Board) -> Bound:
    """Build `task`, and bound its stacks with the help of its `calls` and `recursion`."""
    scheme.refuse_rival("this command")
    elf = build_task(env, task, scheme, board).elf
    root = Root(task.name, declared=Declarations(task.calls, task.recursion))
    analysis = bound(elf, [root], Facts(linux=_linux(elf, board)))
    own, *threads = analysis.bounds
    return replace(
        own, stack_bytes=task.stack, threads=tuple(threads), functions=analysis.functions
    )


def _linux(elf: Path, board: Board) -> Linux:
    binary = Binary(elf)
    checks = read_checks(binary) if PROGRAM_SYMBOL in binary.symbols else []
    bodies = {check.entry: check.body for check in checks if check.entry}
    return Linux(board.exception_frame_bytes, bodies, frozenset(c.slow_path for c in checks))
