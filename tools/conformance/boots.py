"""Runs many built programs in few boots, and keeps one program's misdeeds from the others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from testbed.build.compile import Program
from testbed.host.environment import Environment
from testbed.machine.run import run_programs
from testbed.model.boards import Board
from testbed.model.errors import TestbedError
from testbed.model.manifest import Task
from testbed.model.manifest.limits import MAX_TASKS
from testbed.model.request import RunRequest
from testbed.model.results import TaskResult


@dataclass(frozen=True)
class Entrant:
    """A program and the memory that it brings to a boot."""

    name: str
    program: Program
    stack: int
    pool: int = 0
    most_instructions: int | None = None
    """Once it has had so many, it gets no further boot to finish in."""


def stack_budget(board: Board) -> int:
    """Return the bytes of stack that one boot should have at most. The programs need the rest.

    With their headers they stay under a power of two, to which the kernel rounds a block up.
    """
    return min(board.machine.memory_bytes // 4, board.system.block_bytes) * 15 // 16


def run_all(
    env: Environment, template: RunRequest, entrants: Sequence[Entrant]
) -> dict[str, TaskResult]:
    """Return each entrant's result. `template` gives all but the tasks and the pool.

    Two levels of optimisation often give the very same program, which then runs once.
    """
    by_digest = {each.program.digest: each for each in entrants}
    distinct = list(by_digest.values())
    stacks = sum(each.stack + each.pool for each in distinct)
    boots = max(-(-len(distinct) // MAX_TASKS), -(-stacks // stack_budget(template.board)))
    found: dict[str, TaskResult] = {}
    for index in range(boots):
        found |= _run_to_the_end(env, template, distinct[index::boots])
    return {each.name: found[by_digest[each.program.digest].name] for each in entrants}


def _run_to_the_end(
    env: Environment, template: RunRequest, entrants: Sequence[Entrant]
) -> dict[str, TaskResult]:
    """Boot until each entrant has a result of its own.

    A program that a boot left unfinished is run again, and alone if need be. One that failed is
    not: a failure that shows only in company is still a failure.
    """
    if not entrants:
        return {}
    try:
        results = _boot(env, template, entrants)
    except TestbedError as error:
        results = [TaskResult(each.name, "timeout") for each in entrants]
        if len(entrants) == 1:
            return {entrants[0].name: replace(results[0], status="crashed", reason=str(error))}

    found = {result.name: result for result in results}
    again = [each for each in entrants if _deserves_more(each, found[each.name])]
    if len(again) < len(entrants):
        found |= _run_to_the_end(env, template, again)
    elif half := len(again) // 2:
        for part in (again[:half], again[half:]):
            found |= _run_to_the_end(env, template, part)
    return found


def _deserves_more(entrant: Entrant, result: TaskResult) -> bool:
    limit = entrant.most_instructions
    return result.status == "timeout" and (limit is None or result.instructions <= limit)


def _boot(
    env: Environment, template: RunRequest, entrants: Sequence[Entrant]
) -> Sequence[TaskResult]:
    tasks = tuple(Task(each.name, stack=each.stack) for each in entrants)
    pool = sum(each.pool for each in entrants)
    request = replace(template, workload=replace(template.workload, tasks=tasks, pool=pool))
    programs = tuple(each.program for each in entrants)
    return run_programs(env, request, programs).tasks
