"""The hash of all that determines a run, under which the store keeps it."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cache
from pathlib import Path

from testbed.manifest import Task
from testbed.request import RunRequest

# The modules that turn programs into a result. Those before them act through a program's digest.
_MACHINE_CODE = ("image*.py", "image/*.py", "machine/*.py", "results.py", "runner.py")


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def machine_digest() -> str:
    """Hash the testbed's own code for booting and measuring."""
    package = Path(__file__).parent.parent
    files = sorted(path for pattern in _MACHINE_CODE for path in package.glob(pattern))
    return hashlib.sha256("".join(map(_file_digest, files)).encode()).hexdigest()


def _describe(task: Task, program: str) -> dict[str, object]:
    """Replace a task's paths with their contents, so that the key holds wherever it lies."""
    return asdict(task) | {
        "sources": program,
        "binary": None,
        "cflags": None,
        "folder": None,
        "files": {task.guest_path(path): _file_digest(path) for path in task.files},
        "stdin": task.stdin and _file_digest(task.stdin),
    }


def fingerprint(request: RunRequest, programs: Sequence[str], tools: Mapping[str, str]) -> str:
    """Hash a request, the digests of its tasks' programs, and the tools' versions and hashes."""
    described = asdict(request)
    described["workload"]["tasks"] = [
        _describe(task, program)
        for task, program in zip(request.workload.tasks, programs, strict=True)
    ]
    text = json.dumps([described, dict(tools), machine_digest()], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()
