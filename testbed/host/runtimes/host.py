"""Processes on the host: a runtime's agent, and the tools that make a base root."""

import contextlib
import os
import shutil
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from testbed.host.command_log import log_command
from testbed.model.errors import MachineryError

GRACE_SECONDS = 20


def require(tool: str, package: str) -> None:
    if shutil.which(tool) is None:
        raise MachineryError(f"{tool} is not installed. Run `sudo apt-get install {package}`.")


class HostProcess:
    """A process in a session of its own, so that Ctrl-C reaches the testbed alone."""

    def __init__(self, argv: Sequence[str | Path], log: IO[bytes]) -> None:
        log_command(argv, "host")
        self.process = subprocess.Popen(
            argv, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True, cwd="/"
        )

    def ended(self) -> bool:
        return self.process.poll() is not None

    def _wait_or_signal(self, seconds: float, number: int) -> None:
        try:
            self.process.wait(seconds)
        except subprocess.TimeoutExpired:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.process.pid, number)

    def finish(self) -> None:
        self._wait_or_signal(GRACE_SECONDS, signal.SIGKILL)
        self.process.wait()

    def stop(self) -> None:
        # Gently at first: mmdebstrap has mounts to undo.
        self._wait_or_signal(0, signal.SIGTERM)
        self.finish()


def start(argv: Sequence[str | Path], log: Path) -> HostProcess:
    with log.open("ab") as stream:
        return HostProcess(argv, stream)


def run_logged(argv: Sequence[str | Path], log: IO[bytes]) -> None:
    host = HostProcess(argv, log)
    try:
        status = host.process.wait()
    finally:
        host.stop()
    if status:
        raise MachineryError(f"{argv[0]} ended with status {status}.")


def tar(*arguments: str | Path) -> None:
    argv = ["tar", *arguments]
    log_command(argv, "host")
    done = subprocess.run(argv, capture_output=True, check=False)
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().partition("\n")[0]
        raise MachineryError(reason or f"tar ended with status {done.returncode}.")
