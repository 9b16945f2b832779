"""The steps of a night. Each prints to NAME.txt, and adds its progress to NAME.log."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from nightly.record import BENCH, JOURNAL, STORE, Scope, Step
from testbed.errors import MachineryError
from testbed.paths import resources

_ATTEMPTS = 3
"""A step resumes, so a failure of the machinery is worth another go. A failed test is not."""
_CHECKPOINT_SECONDS = 2
_GRACE_SECONDS = 8


def commands(scope: Scope, folder: Path) -> dict[str, list[str]]:
    """Return each step's command."""
    python = [sys.executable, "-m"]
    return {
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
    start = time.monotonic() - step.seconds

    def tick() -> None:
        step.seconds = round(time.monotonic() - start, 1)
        save()

    for _ in range(_ATTEMPTS):
        step.attempts += 1
        step.exit_code = _attempt(command, output, tick)
        if step.exit_code != MachineryError.exit_code:
            break
    step.status = "passed" if step.exit_code == 0 else "failed"
    save()
