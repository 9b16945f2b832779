"""`testbed cc`: a C compiler for existing builds, whose programs can run as tasks.

Each object is compiled twice, with checks and without, so that one build serves both MTSS and
its baseline. testbed/prebuilt.py says how the second travels with the first.
"""

import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from testbed import prebuilt
from testbed.boards import Board
from testbed.cc.arguments import Invocation, Source, check_link, parse
from testbed.environment import Environment
from testbed.errors import InputError
from testbed.schemes import BASELINE, DEFAULT, Scheme
from testbed.toolchain import find_toolchain

# Backtraces need it, and it changes no code. It comes first, so that -g0 wins.
_DEBUG = "-g"
_STREAMS = (0, 1, 2)


class CompilerFailed(InputError):
    """GCC has failed, and has told the user why."""


def run_cc(env: Environment, arguments: Sequence[str], scheme: Scheme, board: Board) -> None:
    """Do what GCC would do for `arguments`, in the current folder."""
    call = parse(arguments)
    compiler = _Compiler(env, scheme, board)
    if not call.makes_objects or not call.has_files:
        compiler.pass_through(call.words)
    elif call.compile_only:
        _compile(compiler, call)
    else:
        _link(compiler, call)


class _Compiler:
    def __init__(self, env: Environment, scheme: Scheme, board: Board) -> None:
        self.env, self.scheme, self.board = env, scheme, board
        self._other = DEFAULT if scheme.cflags == BASELINE.cflags else BASELINE

    def pass_through(self, words: Sequence[str]) -> None:
        command = find_toolchain(self.env, self.scheme, self.board).compiler(*words)
        with self.env.attach(command, _STREAMS) as gcc:
            if gcc.wait() != 0:
                raise CompilerFailed

    def compile(self, call: Invocation, source: Source, output: Path) -> None:
        """Write the object `output`, with its twin."""
        with self.env.scratch() as scratch:
            if source.name == "-":
                (scratch / "stdin").write_bytes(sys.stdin.buffer.read())
                source = replace(source, name=str(scratch / "stdin"))
            words = [_DEBUG, *call.flags, "-c", *source.words]
            twin = scratch / "twin.o"
            toolchain = find_toolchain(self.env, self._other, self.board)
            with self.env.spawn(toolchain.compiler(*words, "-w", "-o", str(twin))) as second:
                self.pass_through([*words, *call.side_flags, "-o", str(output)])
                _, complaint = second.communicate()
                if second.wait() != 0:
                    _remove(output)
                    raise InputError(
                        f"{source.name} does not compile for the scheme {self._other.name}, "
                        f"which is built too:\n{complaint.decode(errors='replace').strip()}"
                    )
            if output.is_file():
                own, other = (
                    prebuilt.build_name(s, self.board) for s in (self.scheme, self._other)
                )
                prebuilt.attach_twin(output, own, other, twin.read_bytes())


def _compile(compiler: _Compiler, call: Invocation) -> None:
    if call.output and len(call.sources) > 1:
        raise InputError("with -c, -o names the object of just one source")
    for source in call.sources:
        compiler.compile(call, source, Path(call.output or f"{Path(source.name).stem}.o"))


def _link(compiler: _Compiler, call: Invocation) -> None:
    # Most runs only compile, and the link step takes a while to import.
    from testbed.link import link_program
    from testbed.link.flat import write_flat
    from testbed.link.ld import find_library

    check_link(call)
    env, scheme, board = compiler.env, compiler.scheme, compiler.board
    output = Path(call.output or "a.out")
    if not output.parent.is_dir() or output.is_dir():
        raise InputError(f"cannot write {output}: give -o a file in a folder that exists")
    if output.exists() and any(output.samefile(file) for file in _input_files(call)):
        raise InputError(f"{output} is both an input and the output")
    if {"-MD", "-MMD"} & set(call.side_flags) and "-MF" not in call.side_flags:
        call.side_flags += ["-MF", str(output.with_suffix(".d")), "-MQ", str(output)]
    _remove(output)

    with env.scratch() as scratch:
        inputs: list[Path | str] = []
        for index, item in enumerate(call.inputs):
            if isinstance(item, Source):
                inputs.append(scratch / f"{index}-{Path(item.name).stem}.o")
                compiler.compile(call, item, Path(inputs[-1]))
            elif isinstance(item, str) and item.startswith("-l"):
                inputs.append(find_library(item[2:], call.library_folders))
            else:
                inputs.append(item)
        program = scratch / "program"
        chosen = prebuilt.choose_builds(env, inputs, scheme, board, scratch)
        link_program(env, scheme, board, chosen, program)
        write_flat(program, scratch / "flat")  # What the guest cannot load fails here, not later.
        prebuilt.attach_inputs(program, inputs)
        with os.fdopen(os.open(output, os.O_WRONLY | os.O_CREAT, 0o777), "wb") as stream:
            stream.write(program.read_bytes())


def _input_files(call: Invocation) -> list[Path]:
    files = [Path(source.name) for source in call.sources]
    files += [item for item in call.inputs if isinstance(item, Path)]
    return [file for file in files if file.exists()]


def _remove(output: Path) -> None:
    """Leave no stale output for make to trust. /dev/null stays."""
    if output.is_file():
        output.unlink()
