"""`testbed cc`: a C compiler for existing builds, whose programs can run as tasks.

Each object is compiled twice, with checks and without, so that one build serves both MTSS and
its baseline. testbed/build/prebuilt.py says how the second travels with the first.
"""

from collections.abc import Sequence
from pathlib import Path

from testbed.build.cc.arguments import Invocation, parse
from testbed.build.cc.compiler import Compiler, CompilerFailed
from testbed.build.cc.side_files import side_files
from testbed.build.toolchain import LINKER
from testbed.host.environment import Environment
from testbed.model import notices
from testbed.model.boards import Board
from testbed.model.errors import InputError
from testbed.model.schemes import Scheme

__all__ = ["CompilerFailed", "run_cc"]


def run_cc(env: Environment, arguments: Sequence[str], scheme: Scheme, board: Board) -> None:
    """Do what GCC would do for `arguments`, in the current folder."""
    call = parse(arguments, board)
    compiler = Compiler(env, scheme, board)
    if {"-print-prog-name=ld", "--print-prog-name=ld"} & set(call.words):
        from testbed.build.cc.plain_linker import script

        print(script())
    elif questions := _linkers_questions(call):
        compiler.run([LINKER, *questions])
    elif not call.makes_objects or not call.has_files:
        compiler.pass_through(call.words)
    elif call.compile_only or _has_only_headers(call):
        _compile(compiler, call)
    else:
        # Most runs only compile, and the link step takes a while to import.
        from testbed.build.cc.linking import link

        link(compiler, call)


def _linkers_questions(call: Invocation) -> list[str]:
    """Return the options that the linker answers without linking."""
    if call.compile_only or not call.makes_objects:
        return []
    names = ("version", "help", "target-help", *(() if call.has_files else ("v", "V")))
    return [str(option.words[0]) for option in call.linker_options if option.name in names]


def _has_only_headers(call: Invocation) -> bool:
    sources = call.sources
    return bool(sources) and all(each.is_header for each in sources) and not call.link_files


def _compile(compiler: Compiler, call: Invocation) -> None:
    if call.output and len(call.sources) > 1:
        raise InputError("with -c, -o names the object of just one source")
    for file in call.link_files:
        notices.warn(f"{file} is not used, since -c links nothing")
    for source in call.sources:
        side_flags = call.side_flags if call.compile_only else side_files(call, source).flags
        compiler.compile(source, Path(call.output) if call.output else None, call.flags, side_flags)
