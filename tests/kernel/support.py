"""For testing on the host those files of mtss/ that need no system."""

import ctypes
import subprocess
from pathlib import Path

from hypothesis import settings

from testbed.model.paths import resources

QUICK = settings(
    max_examples=150, stateful_step_count=50, derandomize=True, database=None, deadline=None
)


def compiled(name: str, folder: Path, more: str = "") -> ctypes.CDLL:
    """`name` is a path in mtss/, and `more` is C text that follows the file's."""
    library = folder / "library.so"
    source = resources() / "mtss" / name
    flags = ("-O2", "-Wall", "-Wextra", "-Werror", "-ffreestanding", "-shared", "-fPIC")
    flags += (f"-I{resources() / 'mtss/ports/host'}",)
    command = ["cc", *flags, "-o", library, "-include", source, "-x", "c", "-"]
    subprocess.run(command, input=more, text=True, check=True)
    return ctypes.CDLL(str(library))
