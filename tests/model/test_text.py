"""Text on its way to a terminal or a shell."""

import os
import subprocess
import tracemalloc

import pytest

from testbed.cli.output import Printer
from testbed.model.text import printable, shell_line

WORDS = [b"plain", b"it's $(x)", b"-caf\xe9 100%\\n'", b"\x1b]0;x\x07\n\n", "é\u202e".encode(), b""]


@pytest.mark.parametrize("shell", ["sh", "bash"])
def test_a_printed_command_is_safe_to_show_and_gives_the_same_bytes(shell):
    line = shell_line(["printf", r"%s\0", *map(os.fsdecode, WORDS)])
    assert printable(line) == line
    assert subprocess.check_output([shell, "-c", line]).split(b"\0")[:-1] == WORDS


@pytest.mark.parametrize("character", ["\0", "\n"])
def test_printing_takes_less_memory_than_the_text(monkeypatch, character):
    text = character * (8 << 20)
    with open(os.devnull, "w") as nowhere:
        monkeypatch.setattr("sys.stdout", nowhere)
        tracemalloc.start()
        Printer().verbatim(text, margin="  | ")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < len(text)
