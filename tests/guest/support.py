"""Runs C snippets as tasks, on the real toolchain, kernel and QEMU.

result = run_tasks(env, c_task("int main(void) { return 0; }", stack=0), lender(), audit=True)
"""

import hashlib
import os
import textwrap
import threading
from dataclasses import fields
from pathlib import Path
from typing import Any

from testbed.bench.runner import run
from testbed.host.environment import Environment
from testbed.model.manifest import Task, Workload
from testbed.model.paths import home
from testbed.model.request import RunRequest
from testbed.model.results import RunResult
from testbed.model.schemes import Scheme, scheme_named
from tests.boards import board_under_test


def c_file(source: str, name: str = "task.c") -> Path:
    """Save a snippet. Equal text gets an equal path, so that it is compiled only once."""
    text = textwrap.dedent(source).lstrip("\n")
    path = home() / "test-sources" / hashlib.sha256(text.encode()).hexdigest()[:16] / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        part = path.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
        part.write_text(text)
        part.replace(path)
    return path


def c_task(source: str, name: str = "task", **settings: Any) -> Task:
    """A task made from C text. `settings` are fields of Task; cflags default to -O2."""
    path = c_file(source)
    return Task(name, **{"sources": (path,), "cflags": ("-O2",), "folder": path.parent, **settings})


def lender(stack: int = 16384, name: str = "lender") -> Task:
    """A task that ends at once, and leaves its stack to the others."""
    return c_task("int main(void) { return 0; }", name, stack=stack)


def make_request(*tasks: Task, scheme: str | Scheme = "mtss", **settings: Any) -> RunRequest:
    """`settings` are fields of Workload (pool, timeout...) or of RunRequest (audit, seed...)."""
    own = {field.name for field in fields(Workload)}
    workload = Workload("test", tasks, **{k: v for k, v in settings.items() if k in own})
    rest = {"board": board_under_test()} | {k: v for k, v in settings.items() if k not in own}
    return RunRequest(workload, scheme_named(scheme) if isinstance(scheme, str) else scheme, **rest)


def run_tasks(env: Environment, *tasks: Task, **settings: Any) -> RunResult:
    """Run the tasks side by side in one boot, with the settings of `make_request`."""
    return run(env, make_request(*tasks, **settings))


def assert_ok(result: RunResult) -> None:
    """Fail, saying why, unless every task succeeded and the audit found nothing."""
    failures = [
        (task.name, task.reason, task.stderr[-500:], [frame.function for frame in task.backtrace])
        for task in result.tasks
        if task.status != "ok"
    ]
    assert not failures, failures
    assert not result.audit_violations
