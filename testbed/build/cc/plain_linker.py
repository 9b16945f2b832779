"""The linker that `testbed cc -print-prog-name=ld` names, for builds that question it themselves.

GNU ld is in the build environment, where the host cannot run it by its path. Libtool reads its
`--help`, and builds shared libraries if that lists an ELF target, so this one leaves the list out.
"""

import shlex
import sys
from pathlib import Path

from testbed.build.toolchain import LINKER
from testbed.host.cache import cached_folder, digest_of
from testbed.host.environment import open_environment


def script() -> Path:
    """Return a program of the host's that runs this module."""
    text = f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m {__name__} "$@"\n'

    def fill(folder: Path) -> None:
        (folder / "ld").write_text(text, errors="surrogateescape")
        (folder / "ld").chmod(0o755)

    return cached_folder("programs", digest_of(text), fill) / "ld"


def main(arguments: list[str]) -> int:
    """Run the linker, and return its exit code."""
    with open_environment(shared=True) as env:
        if "--help" in arguments:
            lines = env.run([LINKER, "--help"]).stdout.decode().splitlines()
            print(*(line for line in lines if "supported targets:" not in line), sep="\n")
            return 0
        with env.attach([LINKER, *arguments], (0, 1, 2)) as linker:
            return linker.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
