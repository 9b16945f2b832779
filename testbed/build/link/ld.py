"""Runs the linker once. It is called directly, as GCC's driver would only add time."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from testbed.build.flags.linker import LinkInput as LinkInput
from testbed.build.link import messages
from testbed.build.toolchain import LINKER as LINKER
from testbed.build.toolchain import Toolchain
from testbed.host.environment import Environment
from testbed.model.errors import InputError

_OPTIONS = (
    "-static",
    "--gc-sections",
    "--emit-relocs",
    # The linker emits no relocations for the veneers that it adds, so they must need none.
    "--pic-veneer",
    "--no-warn-execstack",
    *("-z", "max-page-size=4096"),
)


class LinkerOutput(NamedTuple):
    """What a link that succeeded has printed: warnings, and the reports that options ask for."""

    stdout: str = ""
    stderr: str = ""

    def without_folder(self, scratch: Path) -> "LinkerOutput":
        """Call each temporary copy in `scratch` by the name of its original."""
        numbered = rf"{re.escape(str(scratch))}/(?:[\w-]*\d+/)*(?:\d+-)?"
        return LinkerOutput(*(re.sub(numbered, "", text) for text in self))


def run_linker(
    env: Environment,
    toolchain: Toolchain,
    inputs: Sequence[LinkInput],
    output: Path,
    *,
    last: Sequence[LinkInput] = (),
    cwd: Path | None = None,
) -> LinkerOutput:
    """Link `inputs` and the system's libraries into the ELF file `output`.

    Objects in `last` are laid out after all other code.
    """
    arguments: list[LinkInput] = [
        *_OPTIONS,
        *("-T", toolchain.script, "-o", output, toolchain.start_file),
        *inputs,
        *("-L", toolchain.library_folder),
        "--start-group",
        *toolchain.libraries,
        "--end-group",
        *last,  # Outside the group, so that they cannot change the order of its members.
    ]
    with env.scratch() as scratch:
        response = scratch / "arguments"
        lines = (_quoted(str(argument)) for argument in arguments)
        response.write_text("\n".join(lines), errors="surrogateescape")
        done = env.run([LINKER, f"@{response}"], cwd=cwd)
    stderr = messages.fewer_warnings(done.stderr.decode(errors="replace"), toolchain.libraries)
    if done.returncode != 0:
        raise InputError(f"the link failed:\n{messages.causes(stderr)}")
    if not output.is_file():
        raise InputError("the linker wrote no program; remove options such as -Wl,--version")
    return LinkerOutput(done.stdout.decode(errors="replace"), stderr)


def _quoted(argument: str) -> str:
    escaped = argument.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{escaped}"'
