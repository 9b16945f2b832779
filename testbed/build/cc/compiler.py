"""Runs GCC for `testbed cc`: once for the scheme that is asked for, and once for its twin."""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from testbed.build import prebuilt
from testbed.build.cc.arguments import Source
from testbed.build.flags import scrubbing
from testbed.build.toolchain import find_toolchain
from testbed.host.environment import Environment
from testbed.model.boards import Board
from testbed.model.errors import InputError
from testbed.model.schemes import BASELINE, DEFAULT, Scheme

# Backtraces need it, and it changes no code. It comes first, so that -g0 wins.
_DEBUG = "-g"
_STDIN, _STDOUT, _STDERR = 0, 1, 2
_USED_HEADER = re.compile(rb'^#pragma GCC pch_preprocess "(.*)"$', re.MULTILINE)


class CompilerFailed(InputError):
    """GCC has failed, and has told the user why."""


class Compiler:
    """GCC, for one scheme on one board."""

    def __init__(self, env: Environment, scheme: Scheme, board: Board) -> None:
        self.env, self.scheme, self.board = env, scheme, board
        self._other = DEFAULT if scheme.cflags == BASELINE.cflags else BASELINE

    def _command(self, scheme: Scheme, *words: str) -> list[str]:
        return find_toolchain(self.env, scheme, self.board).compiler(*words)

    def pass_through(self, words: Sequence[str], stdin: int = _STDIN) -> None:
        """Run GCC once, with the user's streams."""
        self.run(self._command(self.scheme, *words), stdin)

    def run(self, command: Sequence[str], stdin: int = _STDIN) -> None:
        """Run any tool with the user's streams."""
        with self.env.attach(command, (stdin, _STDOUT, _STDERR)) as tool:
            if tool.wait() != 0:
                raise CompilerFailed

    def compile(
        self, source: Source, output: Path | None, flags: Sequence[str], side_flags: Sequence[str]
    ) -> None:
        """Write the object or precompiled header `output`, or GCC's default, with its twin."""
        for_own = ["-c", *side_flags, *(["-o", str(output)] if output else [])]
        output = output or Path(source.output)
        words = [_DEBUG, *flags, *source.words]
        text = sys.stdin.buffer.read() if source.name == "-" else b""
        with self.env.scratch() as scratch:
            twin = scratch / "twin.o"
            for_twin = [*words, "-c", "-w", scrubbing.REPORT_FLAG, "-o", str(twin)]
            (scratch / "stdin").write_bytes(text)
            with (
                self.env.spawn(self._command(self._other, *for_twin)) as second,
                (scratch / "stdin").open("rb") as copy,
            ):
                stdin = copy.fileno() if source.name == "-" else _STDIN
                self.pass_through([*words, *for_own], stdin)
                report, complaint = second.communicate(text)
                failed = second.wait() != 0
            try:
                if failed and (folder := self._twin_headers(words, text, scratch)):
                    command = self._command(self._other, *for_twin, "-idirafter", str(folder))
                    again = self.env.run(command, input=text)
                    report, complaint, failed = again.stdout, again.stderr, again.returncode != 0
                if failed:
                    raise InputError(
                        f"{source.name} does not compile for the scheme {self._other.name}, "
                        f"which is built too:\n{complaint.decode(errors='replace').strip()}"
                    )
                scrubbing.refuse_scrubbing(source.name, report)
            except InputError:
                remove(output)
                raise
            if output.is_file():
                own, other = (
                    prebuilt.build_name(s, self.board) for s in (self.scheme, self._other)
                )
                prebuilt.attach_twin(output, own, other, twin.read_bytes())

    def _twin_headers(self, words: Sequence[str], text: bytes, scratch: Path) -> Path | None:
        """Return an include folder with the twin of the precompiled header that was used, if any.

        A precompiled header suits one scheme. For the other GCC reads the header itself, but a
        build need not keep that on the include path.
        """
        command = self._command(self.scheme, *words, "-E", "-fpch-preprocess")
        found = _USED_HEADER.search(self.env.run(command, input=text).stdout)
        if found is None:
            return None
        used = Path(os.fsdecode(found[1]))
        twin = prebuilt.twin_if_needed(str(used), used.read_bytes(), self._other, self.board)
        if twin is None:
            return None
        (scratch / "twin.gch").write_bytes(twin)
        # The source may have named it by any tail of its path.
        parts = Path(os.path.abspath(used)).parts[1:]
        for start in range(len(parts)):
            link = scratch.joinpath("headers", *parts[start:])
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(scratch / "twin.gch")
        return scratch / "headers"


def remove(output: Path) -> None:
    """Leave no stale output for make to trust. /dev/null stays."""
    if output.is_file():
        output.unlink()
