"""What the steps of `testbed up` share: a lock, a log, and a listener for their progress."""

import contextlib
import logging
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Protocol

import filelock

from testbed.host import disk
from testbed.model import paths
from testbed.model.errors import MachineryError

_log = logging.getLogger(__name__)

LOG_TAIL_LINES = 15


class Listener(Protocol):
    """Hears of each step that has work to do. It may be called from several threads."""

    def waiting(self, name: str) -> None:
        """Another process is at this step."""

    def started(self, name: str, title: str, log: Path | None) -> None: ...

    def finished(self, name: str) -> None: ...


@contextlib.contextmanager
def locked(name: str, listener: Listener, stop: threading.Event | None = None) -> Iterator[None]:
    """Keeps other processes from this step. Setting `stop` ends the wait."""
    folder = paths.home() / "locks"
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / f"{name}.lock")

    def acquire(seconds: float) -> bool:
        with contextlib.suppress(filelock.Timeout):
            lock.acquire(timeout=seconds, poll_interval=0.2)
        return lock.is_locked

    if not acquire(0):
        listener.waiting(name)
        while not acquire(0.2):
            if stop and stop.is_set():
                raise MachineryError(f"Stopped waiting for {name}.")
    try:
        yield
    finally:
        lock.release()


def _failure(name: str, error: MachineryError, log: Path) -> MachineryError:
    text = log.read_text(errors="replace")
    if "no space left on device" in f"{text}{error}".lower() or not disk.free_megabytes(log):
        return MachineryError(f"The disk became full while building {name}. {disk.FIX}")
    tail = "".join(f"\n  {line[:200]}" for line in text.splitlines()[-LOG_TAIL_LINES:])
    return MachineryError(
        f"Building {name} failed: {error}{tail}\n"
        f"The whole log is {log}. `testbed up` resumes from here."
    )


@contextlib.contextmanager
def logged(name: str, title: str, listener: Listener) -> Iterator[IO[bytes]]:
    """Gives the step's log. If the step fails, the error quotes the log's end."""
    log = paths.home() / "logs" / f"{name}.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("wb", buffering=0) as stream:
        _log.info("building %s (%s); its log is %s", name, title, log)
        listener.started(name, title, log)
        try:
            yield stream
        except MachineryError as error:
            raise _failure(name, error, log) from error
    _log.info("built %s", name)
    listener.finished(name)
