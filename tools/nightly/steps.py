"""The steps of a night. Each prints to NAME.txt, and adds its progress to NAME.log."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from testbed.model.errors import MachineryError
from testbed.model.paths import resources
from tools.nightly.record import BENCH, JOURNAL, STORE, Scope, Step

_ATTEMPTS = 3
"""A step resumes, so a failure of the machinery is worth another go. A failed test is not."""
_CHECKPOINT_SECONDS = 2
_GRACE_SECONDS = 8
_TIMES = slice(11, 15)
"""utime, stime, cutime and cstime, among the fields of /proc/PID/stat that follow the name."""


def commands(scope: Scope, folder: Path) -> dict[str, list[str]]:
    """Return the command of each step of the scope."""
    python = [sys.executable, "-m"]
    known = {
        "bench": [
            *(*python, "testbed", "bench", *(f"--experiment={e}" for e in scope.experiments)),
            *(f"--store={folder / STORE}", f"--json={folder / BENCH}", "--", *scope.workloads),
        ],
        "conformance": [
            *(*python, "conformance", f"--journal={folder / JOURNAL}"),
            *(f"--suite={suite}" for suite in scope.suites),
            *([f"--limit={scope.cases}"] if scope.cases else []),
        ],
        "soak": [
            *("env", f"SOAK_OVERFLOWS={scope.overflows}", *python, "pytest", "--quiet"),
            *("--capture=no", "-p", "no:cacheprovider", "tests/guest/test_soak.py"),
        ],
    }
    return {name: command for name, command in known.items() if name in scope.steps}


def _cpu_seconds() -> float:
    """Return what the container's processes have used, with those that have ended.

    `getrusage` would count a step only at its end, and its orphans never.
    """
    ticks = 0
    for file in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            ticks += sum(map(int, file.read_bytes().rpartition(b")")[2].split()[_TIMES]))
    return ticks / os.sysconf("SC_CLK_TCK")


def _attempt(command: list[str], output: Path, tick: Callable[[], None]) -> int:
    log = output.with_suffix(".log")
    with output.open("wb") as out, log.open("ab") as errors, log.open("rb") as progress:
        progress.seek(0, os.SEEK_END)
        process = subprocess.Popen(command, cwd=resources(), stdout=out, stderr=errors)
        try:
            while process.returncode is None:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_CHECKPOINT_SECONDS)
                tick()
                sys.stderr.buffer.write(progress.read())
                sys.stderr.flush()
            return process.returncode
        finally:
            process.send_signal(signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                process.wait(_GRACE_SECONDS)


def carry_out(step: Step, command: list[str], output: Path, save: Callable[[], None]) -> None:
    """Run a step to its end. Its time is saved as it passes, so an interruption loses none."""
    start, cpu_start = time.monotonic() - step.seconds, _cpu_seconds() - step.cpu_seconds

    def tick() -> None:
        step.seconds = round(time.monotonic() - start, 1)
        step.cpu_seconds = round(_cpu_seconds() - cpu_start, 1)
        save()

    for _ in range(_ATTEMPTS):
        step.attempts += 1
        step.exit_code = _attempt(command, output, tick)
        if step.exit_code != MachineryError.exit_code:
            break
    step.status = "passed" if step.exit_code == 0 else "failed"
    save()
