"""Names the side files of a command that both compiles and links, as GCC does.

GCC names dependency files, `.su` files, dumps and the like after the program, and not after the
temporary object: `-o bin/app main.c` gives `bin/app-main.su`. Its manual has the rules under
`-dumpbase` and `-dumpdir`.
"""

import os
from pathlib import Path
from typing import NamedTuple

from testbed.build.cc.arguments import Invocation, Source
from testbed.build.flags.gcc import Tool, words_of

_NAMING = ("-dumpdir", "-dumpbase", "-dumpbase-ext")


class SideFiles(NamedTuple):
    """How to compile one source of a link."""

    flags: list[str]
    kept_object: Path | None
    """Where -save-temps keeps the object."""


def side_files(call: Invocation, source: Source) -> SideFiles:
    """Return the flags with which compiling `source` alone writes the side files of `call`."""
    given = {
        option.name: option.value for option in call.side_options if option.tool is Tool.DRIVER
    }
    prefix, stem, suffix = _name(call, source, given)
    flags = words_of(option for option in call.side_options if option.name not in _NAMING)
    flags += ["-dumpdir", prefix or "./", "-dumpbase", stem + suffix]
    flags += ["-dumpbase-ext", suffix] if suffix else []
    if given.keys() & {"-MD", "-MMD"}:
        if "-MF" not in given:
            flags += [
                "-MF",
                (os.path.splitext(call.output)[0] if call.output else prefix + stem) + ".d",
            ]
        if not given.keys() & {"-MT", "-MQ"}:
            flags += [
                "-MQ",
                call.output or (f"{Path(source.name).stem}.o" if source.name != "-" else "-"),
            ]
    keeps = any(name.startswith("-save-temps") for name in given)
    return SideFiles(flags, Path(f"{prefix}{stem}.o") if keeps else None)


def _name(call: Invocation, source: Source, given: dict[str, str | None]) -> tuple[str, str, str]:
    """Return what comes before the source's name in those of side files, and that name in two."""
    stem, suffix = os.path.splitext(os.path.basename(source.name))
    output = "a.out" if call.output in (None, os.devnull) else str(call.output)
    program = os.path.basename(output)
    folder = "" if "-save-temps=cwd" in given else output.removesuffix(program)
    if "-dumpdir" in given:
        folder = given["-dumpdir"] or ""
    is_alone = len(call.sources) + sum(isinstance(item, Path) for item in call.inputs) == 1
    base, ending = given.get("-dumpbase"), given.get("-dumpbase-ext") or ""

    if base:
        folder = "" if os.path.dirname(base) else folder
        if is_alone and "-dumpdir" in given:
            return folder, base.removesuffix(ending), ending if base.endswith(ending) else ""
        return f"{folder}{base.removesuffix(ending)}-", stem, suffix
    program = "a" if program == "a.out" else program.removesuffix(ending or ".exe")
    if "-dumpdir" in given or base == "" or (is_alone and stem == program):
        return folder, stem, suffix
    return f"{folder}{program}-", stem, suffix
