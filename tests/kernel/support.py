"""For testing on the host those files of the kernel that are free of Linux."""

import ctypes
import subprocess
from pathlib import Path

from hypothesis import settings

from testbed.model.paths import resources

QUICK = settings(
    max_examples=150, stateful_step_count=50, derandomize=True, database=None, deadline=None
)


def compiled(name: str, folder: Path, more: str = "") -> ctypes.CDLL:
    """`more` is C text that follows the file's."""
    library = folder / "library.so"
    source = resources() / "kernel-patches/files/kernel/mtss" / name
    flags = ("-O2", "-Wall", "-Wextra", "-Werror", "-ffreestanding", "-shared", "-fPIC")
    command = ["cc", *flags, "-o", library, "-include", source, "-x", "c", "-"]
    subprocess.run(command, input=more, text=True, check=True)
    return ctypes.CDLL(str(library))
