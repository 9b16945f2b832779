"""The link of `testbed cc`: a program that carries its inputs, and the linker's own reports."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from testbed.build import prebuilt
from testbed.build.cc.arguments import Invocation, Source, check_link
from testbed.build.cc.carried import Gatherer
from testbed.build.cc.compiler import Compiler, remove
from testbed.build.cc.side_files import side_files
from testbed.build.flags.linker import LinkerOption, LinkInput, read_linker_options, resolve
from testbed.build.link import link_program
from testbed.build.link.flat import write_flat
from testbed.model import notices
from testbed.model.errors import InputError


def link(compiler: Compiler, call: Invocation) -> None:
    """Compile the sources of `call`, and link them with its other inputs."""
    check_link(call)
    env, scheme, board = compiler.env, compiler.scheme, compiler.board
    output = Path(call.output or "a.out")
    if not output.parent.is_dir() or output.is_dir():
        raise InputError(f"cannot write {output}: give -o a file in a folder that exists")

    with env.scratch() as scratch:
        objects = _object_names(call, scratch)
        given: list[LinkInput] = [f"-L{folder}" for folder in call.library_folders]
        for index, item in enumerate(call.inputs):
            if not isinstance(item, Source):
                given.append(item)
            elif not item.is_header:
                given.append(objects[index])
        given = resolve(given, Path(), notices.warn)
        _refuse_overwrite(output, [*(source.name for source in call.sources), *given])
        remove(output)
        for index, built in objects.items():
            source = call.inputs[index]
            assert isinstance(source, Source)
            compiler.compile(source, built, call.flags, side_files(call, source).flags)

        gatherer = Gatherer(env, scratch)
        inputs = gatherer.gather(given)
        program = scratch / "linked-0" / output.name  # `-Map FOLDER` goes by its name.
        program.parent.mkdir()
        inputs = list(_for_the_linker(inputs, output))
        chosen = prebuilt.choose_builds(env, inputs, scheme, board, scratch)
        printed = link_program(env, scheme, board, chosen, program).without_folder(scratch)
        sys.stdout.write(printed.stdout)
        sys.stderr.write(printed.stderr)
        write_flat(program, scratch / "flat")  # What the guest cannot load fails here, not later.
        prebuilt.attach_inputs(program, inputs)
        for option in call.linker_options:
            if option.name == "dependency-file" and option.value:
                lasting = (file for file in gatherer.read if not file.is_relative_to(scratch))
                _write_rule(Path(option.value), output, lasting)
        with os.fdopen(os.open(output, os.O_WRONLY | os.O_CREAT, 0o777), "wb") as stream:
            stream.write(program.read_bytes())


def _object_names(call: Invocation, scratch: Path) -> dict[int, Path]:
    """Return what each source is compiled to, by its place among the inputs."""
    names: dict[int, Path] = {}
    for index, item in enumerate(call.inputs):
        if isinstance(item, Source):
            kept = Path(item.output) if item.is_header else side_files(call, item).kept_object
            is_free = kept not in names.values()
            names[index] = kept if kept and is_free else scratch / f"{index}-{item.output}"
    return names


def _refuse_overwrite(output: Path, inputs: Iterable[LinkInput]) -> None:
    for item in read_linker_options(inputs):
        files = (
            (word for word in item.words if isinstance(word, Path))
            if isinstance(item, LinkerOption)
            else [item]
        )
        if output.is_file() and any(
            os.path.exists(file) and output.samefile(file) for file in files
        ):
            raise InputError(f"{output} is both an input and the output")


def _for_the_linker(inputs: Sequence[LinkInput], output: Path) -> Iterator[LinkInput]:
    """The linker writes a temporary file from temporary files, and its reports must not say so."""
    for item in read_linker_options(inputs):
        if not isinstance(item, LinkerOption):
            yield item
        elif item.name == "Map" and item.value and "%" in item.value:
            ending = ".map" if item.value.endswith("%") else ""
            yield f"-Map={item.value.replace('%', str(output), 1)}{ending}"
        elif item.name == "no-gc-sections":
            notices.warn(f"{item} is ignored: the link step drops the checks that it does not need")
        elif item.name != "dependency-file":
            yield from item.words


def _write_rule(path: Path, output: Path, files: Iterable[Path]) -> None:
    """Write the linker's dependency file: a rule for make, and an empty one for each file."""

    def quoted(file: Path) -> str:
        return re.sub(r"([ \t#])", r"\\\1", str(file)).replace("$", "$$")

    names = [quoted(file) for file in dict.fromkeys(files)]
    rule = " \\\n  ".join([f"{quoted(output)}:", *names])
    path.write_bytes(os.fsencode("\n".join([f"{rule}\n", *(f"{name}:\n" for name in names)])))
