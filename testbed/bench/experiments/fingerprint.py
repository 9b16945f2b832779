"""The hash of all that determines a run, under which the store keeps it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from testbed.analysis.binary import Binary
from testbed.build.compile import Program
from testbed.host.cache import digest_of, file_digest
from testbed.host.identity import code_digest, stages_for_runs, with_stages
from testbed.model.manifest import Task
from testbed.model.request import RunRequest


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


def program_digests(request: RunRequest, programs: Sequence[Program]) -> list[str]:
    """Return what stands for each program in a key. A profile also has its functions' names."""
    if not request.profile:
        return [program.digest for program in programs]
    return [digest_of(program.digest, _function_names(program.elf)) for program in programs]


def _function_names(elf: Path) -> list[tuple[int, str]]:
    return sorted((address, each.name) for address, each in Binary(elf).functions.items())


def fingerprint(request: RunRequest, programs: Sequence[str], tools: Mapping[str, str]) -> str:
    """Hash a request, the digests of its tasks' programs, and the tools' versions and hashes."""
    described = asdict(request)
    described["workload"]["tasks"] = [
        _describe(task, program)
        for task, program in zip(request.workload.tasks, programs, strict=True)
    ]
    used = with_stages(tools, stages_for_runs(request.board))
    return digest_of(described, used, code_digest())
