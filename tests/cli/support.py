"""Runs the command as a user does."""

import subprocess
import sys

COMMAND = [sys.executable, "-m", "testbed"]


def cli(*arguments, **options) -> subprocess.CompletedProcess[str]:
    """Run `testbed` to its end, capturing what it prints."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, text=True, check=False, timeout=600, **streams)
