"""The hash of all that determines a run, under which the store keeps it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cache
from pathlib import Path

from testbed.cache import digest_of, file_digest
from testbed.environment.stages import names_for
from testbed.manifest import Task
from testbed.paths import resources
from testbed.request import RunRequest


@cache
def _machine_digest() -> str:
    """Hash the testbed's own code for booting and measuring."""
    package = Path(__file__).parent.parent
    files = [*package.glob("*.py"), *package.glob("machine/*.py"), *package.glob("rivals/*.py")]
    files += (resources() / "images" / "init").glob("*.[ch]")
    return digest_of(sorted(map(file_digest, files)))


def _describe(task: Task, program: str) -> dict[str, object]:
    """Replace a task's paths with their contents, so that the key holds wherever it lies."""
    return asdict(task) | {
        "sources": program,
        "binary": None,
        "cflags": None,
        "folder": None,
        "files": {task.guest_path(path): file_digest(path) for path in task.files},
        "stdin": task.stdin and file_digest(task.stdin),
    }


def fingerprint(request: RunRequest, programs: Sequence[str], tools: Mapping[str, str]) -> str:
    """Hash a request, the digests of its tasks' programs, and the tools' versions and hashes."""
    described = asdict(request)
    described["workload"]["tasks"] = [
        _describe(task, program)
        for task, program in zip(request.workload.tasks, programs, strict=True)
    ]
    # Another board's stages stay out, so that building them does not make the store stale.
    stages = {f"stage_{name}" for name in names_for(request.board)}
    used = [(k, v) for k, v in sorted(tools.items()) if k in stages or not k.startswith("stage_")]
    return digest_of(described, used, _machine_digest())
