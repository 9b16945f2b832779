"""A build that an earlier version configured still finds its linker."""

import subprocess
import sys


def test_the_plain_linker_answers_under_its_first_name(tmp_path):
    command = [sys.executable, "-m", "testbed.cc.plain_linker", "--version"]
    assert "GNU ld" in subprocess.check_output(command, cwd=tmp_path, text=True)
