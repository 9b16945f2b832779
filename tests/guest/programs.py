"""The safety tests' C programs as tasks, and what every one of their runs must show."""

from pathlib import Path
from typing import Any

from testbed.host.environment import Environment
from testbed.model.manifest import Task
from testbed.model.results import RunResult
from tests.guest.support import run_tasks

FOLDER = Path(__file__).parent
STRICT = ("-Wall", "-Wextra", "-Werror")
_COMMON = ("common/frames.c", "common/exact.S")


def program(name: str, *files: str, args: tuple = (), level: str = "-O2", **settings: Any) -> Task:
    """A task made of `files` and common/. `settings` are fields of Task."""
    return Task(
        name,
        sources=tuple(FOLDER / file for file in (*files, *_COMMON)),
        cflags=(level, "-std=gnu2x", *STRICT),
        args=tuple(map(str, args)),
        folder=FOLDER,
        **settings,
    )


def run_audited(env: Environment, *tasks: Task, **settings: Any) -> RunResult:
    """Run the tasks. However they end, the audit finds nothing and all memory comes back."""
    result = run_tasks(env, *tasks, audit=True, **settings)
    assert result.audit_violations == 0, [
        (task.name, task.reason, task.backtrace)
        for task in result.tasks
        if task.status == "crashed"
    ]
    assert (result.group.pages_in_use, result.group.heap_bytes) == (0, 0)
    return result


def actor(name: str, stack: int, script: str = "", **settings: Any) -> Task:
    """A task that follows a script, whose steps sharing/actor.c lists. Semicolons are for show."""
    steps = tuple(script.replace(";", " ").split())
    return program(name, "sharing/actor.c", args=steps, stack=stack, **settings)


def statuses(result: RunResult) -> dict[str, str]:
    """Return how each task ended."""
    return {task.name: task.status for task in result.tasks}
