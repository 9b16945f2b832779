"""The finished outputs of the stages.

    stages/NAME/DIGEST/    an output, named by its content; it never changes
    stages/NAME/KEY.key    a link to the output that these inputs gave
    stages/NAME/latest     a link to the last good output

A process holds a shared lock on each output that it uses, which keeps it from being pruned.
"""

import contextlib
import fcntl
import os
import shutil
import threading
from collections.abc import Mapping
from pathlib import Path

from testbed.host import stages
from testbed.host.stages import STAGES, Stage
from testbed.model import paths

# Enough to go back and forth between a few versions of a patch without a rebuild.
KEPT_OUTPUTS = 4
LATEST = "latest"


def stale_allowed() -> bool:
    return os.environ.get("TESTBED_ALLOW_STALE", "0") not in ("", "0")


def folder_of(name: str) -> Path:
    return paths.home() / "stages" / name


def content_digest(folder: Path) -> str:
    files = (path for path in folder.rglob("*") if path.is_symlink() or path.is_file())
    return stages.digest(folder, sorted(file.relative_to(folder) for file in files))


def _point(link: Path, output: Path) -> None:
    fresh = link.with_name(f"{link.name}.{os.getpid()}.part")
    fresh.unlink(missing_ok=True)
    fresh.symlink_to(output.name)
    fresh.replace(link)


def publish(name: str, key: str, built: Path) -> None:
    """Moves a finished folder into place. The caller holds the stage's lock."""
    folder = folder_of(name)
    folder.mkdir(parents=True, exist_ok=True)
    output = folder / content_digest(built)
    if not output.exists():
        built.rename(output)
    os.utime(output)
    _point(folder / f"{key}.key", output)
    _point(folder / LATEST, output)
    _prune(folder)


def _prune(folder: Path) -> None:
    outputs = [path for path in folder.iterdir() if not path.is_symlink()]
    outputs.sort(key=lambda path: path.stat().st_mtime_ns, reverse=True)
    for output in outputs[KEPT_OUTPUTS:]:
        descriptor = os.open(output, os.O_RDONLY)
        try:
            with contextlib.suppress(BlockingIOError):
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                # Renamed first, so that an interruption leaves no partial output under its name.
                shutil.rmtree(output.rename(output.with_suffix(".pruned")))
        finally:
            os.close(descriptor)
    for link in folder.iterdir():
        if not link.exists():
            link.unlink()


class Outputs:
    """Finds outputs, and keeps those that it found until it is closed. Thread-safe."""

    def __init__(self, packages: Mapping[str, str]) -> None:
        self._packages = packages
        self._found: dict[str, Path] = {}
        self._locks: list[int] = []
        self._guard = threading.RLock()

    def key(self, stage: Stage) -> str | None:
        """The key of the stage's present inputs, or None while a stage that it needs is stale."""
        needs = [output for name in stage.needs if (output := self.usable(name))]
        if len(needs) < len(stage.needs):
            return None
        files = stages.input_files(stage)
        return stages.key(stage, paths.resources(), files, self._packages, needs)

    def fresh(self, name: str) -> Path | None:
        """The output of the stage's present inputs."""
        key = self.key(STAGES[name])
        return self.hold(name, f"{key}.key") if key else None

    def usable(self, name: str) -> Path | None:
        """The fresh output or, where allowed, the last good one. An answer never changes."""
        with self._guard:
            found = self._found.get(name) or self.fresh(name)
            return found or (self.hold(name, LATEST) if stale_allowed() else None)

    def hold(self, name: str, link: str) -> Path | None:
        """Locks the output that a link names, and makes it the stage's usable one."""
        folder = folder_of(name)
        try:
            output = folder / (folder / link).readlink()
            descriptor = os.open(output, os.O_RDONLY)
        except FileNotFoundError:
            return None
        with self._guard:
            self._locks.append(descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_SH)
            if not output.exists():
                return None
            self._found[name] = output
        return output

    def close(self) -> None:
        with self._guard:
            while self._locks:
                os.close(self._locks.pop())
            self._found.clear()
