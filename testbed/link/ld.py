"""Runs the linker once. It is called directly, as GCC's driver would only add time."""

import re
from collections.abc import Sequence
from pathlib import Path

from testbed.environment import Environment
from testbed.errors import InputError
from testbed.toolchain import Toolchain

LinkInput = Path | str
"""An object or archive, or one argument of the linker's. Their order matters."""

LINKER = "arm-none-eabi-ld"

_OPTIONS = (
    "-static",
    "--gc-sections",
    "--emit-relocs",
    # The linker emits no relocations for the veneers that it adds, so they must need none.
    "--pic-veneer",
    "--no-warn-execstack",
    *("-z", "max-page-size=4096"),
)

# A Thumb-2 branch to a symbol that is not a function gets two lines, and perhaps a heading between
# them. The symbol's file is named only if it is defined.
_HEADING = r".*: in function `.*':\n"
_BAD_BRANCH = re.compile(
    rf"^(?P<file>.*)\((?P<symbol>[^()\n]*)\): Unknown destination type \(ARM/Thumb\) in .*\n"
    rf"(?P<heading>(?:{_HEADING})?)(?P<place>.*): dangerous relocation: .*\n",
    re.MULTILINE,
)
_EMPTY_HEADING = re.compile(rf"^{_HEADING}(?={_HEADING}|\Z)", re.MULTILINE)


def find_library(name: str, folders: Sequence[Path]) -> LinkInput:
    """Return the file that `-lNAME` means in `folders`, or else the option, for the system's."""
    file = name[1:] if name.startswith(":") else f"lib{name}.a"
    return next((folder / file for folder in folders if (folder / file).is_file()), f"-l{name}")


def run_linker(
    env: Environment,
    toolchain: Toolchain,
    inputs: Sequence[LinkInput],
    output: Path,
    *,
    last: Sequence[LinkInput] = (),
    cwd: Path | None = None,
) -> None:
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
    if done.returncode != 0:
        raise InputError(f"the link failed:\n{_causes(done.stderr.decode(errors='replace'))}")


def _causes(errors: str) -> str:
    """Return the linker's errors, less those that only follow from an undefined reference."""

    def reword(found: re.Match[str]) -> str:
        heading, symbol = found["heading"], found["symbol"]
        if not found["file"]:
            return heading
        return (
            f"{heading}{found['place']}: `{symbol}' is called, but is not marked as a function: "
            f"give it `.type {symbol}, %function` in the source of {found['file']}\n"
        )

    reworded = _BAD_BRANCH.sub(reword, errors.replace(f"{LINKER}: ", ""))
    return _EMPTY_HEADING.sub("", reworded).strip()


def _quoted(argument: str) -> str:
    escaped = argument.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{escaped}"'
