"""Random programs from csmith, each of which prints a checksum of its global variables."""

import re
import shutil
import subprocess
from collections.abc import Iterator
from functools import cache
from itertools import count
from pathlib import Path

from testbed.host.cache import cached_folder, digest_of, file_digest
from testbed.host.environment import Environment
from testbed.model.errors import MachineryError
from tools.conformance.cases import LEVELS, Case, Key

WANTED = 1000
"""Seeds are taken in order, until so many programs have passed under the baseline."""

_HEADERS = Path("/usr/include/csmith")
_OPTIONS = (
    *("--max-funcs", "8", "--max-block-depth", "3", "--max-block-size", "3"),
    *("--max-expr-complexity", "3", "--max-array-dim", "2", "--max-array-len-per-dim", "8"),
    # A pointer to a packed member may be unaligned, which an ARM7TDMI cannot follow.
    "--no-packed-struct",
    "--concise",
)
_PLATFORM = "integer size = 4\npointer size = 4\n"
# csmith does not promise that a program ends. Most that do take a small part of this.
_MOST_INSTRUCTIONS = 2_000_000
_MISSING = "csmith is not installed; run `make conformance`, or install csmith and libcsmith-dev"


def keys(_env: Environment) -> Iterator[Key]:
    """Yield the seeds without end, each with its level."""
    return ((str(seed), LEVELS[seed % len(LEVELS)]) for seed in count(1))


def case(_env: Environment, key: Key, folder: Path) -> Case:
    """Generate the program of a seed in `folder`."""
    seed, level = key
    flags = (level, "-w", f"-I{_headers()}")
    source = folder / f"csmith-{seed}.c"
    (folder / "platform.info").write_text(_PLATFORM)
    command = ["csmith", "--seed", seed, *_OPTIONS, "--output", source.name]
    if subprocess.run(command, cwd=folder, capture_output=True, check=False).returncode:
        return Case(seed, level, source, flags, _MOST_INSTRUCTIONS, "csmith fails on this seed")
    has_calls = len(set(re.findall(r"\bfunc_\d+", source.read_text()))) > 1
    left_out = "" if has_calls else "has only one function"
    return Case(seed, level, source, flags, _MOST_INSTRUCTIONS, left_out)


@cache
def _headers() -> Path:
    """Return a copy of csmith's headers: the build environment does not see the host's /usr."""
    headers = sorted(_HEADERS.glob("*.h"))
    if not headers or not shutil.which("csmith"):
        raise MachineryError(_MISSING)

    def copy(folder: Path) -> None:
        for header in headers:
            shutil.copy(header, folder)

    return cached_folder("conformance", digest_of([*map(file_digest, headers)]), copy)
