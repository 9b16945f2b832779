"""The link step: from objects to an ELF file whose checks are rolled and verified."""

from collections.abc import Sequence
from pathlib import Path

from testbed.build.link import placement
from testbed.build.link.ld import LinkerOutput, LinkInput, run_linker
from testbed.build.toolchain import find_toolchain
from testbed.host.environment import Environment
from testbed.model.boards import Board
from testbed.model.schemes import Scheme

__all__ = ["LinkInput", "LinkerOutput", "link_program"]


def link_program(
    env: Environment,
    scheme: Scheme,
    board: Board,
    inputs: Sequence[LinkInput],
    output: Path,
    cwd: Path | None = None,
) -> LinkerOutput:
    """Link `inputs` into the ELF file `output`, which is an absolute path.

    The linker may run several times. Return what it printed the last time.
    """
    toolchain = find_toolchain(env, scheme, board)
    printed: list[LinkerOutput] = []

    with env.scratch() as scratch:

        def relink(last: Sequence[LinkInput]) -> None:
            nonlocal inputs
            said = run_linker(env, toolchain, inputs, output, last=last, cwd=cwd)
            if not printed and placement.stray_code(output):
                inputs = placement.with_code_marked(inputs, scratch)
                said = run_linker(env, toolchain, inputs, output, last=last, cwd=cwd)
                placement.refuse_stray_code(output)
            printed.append(said)

        if scheme.rolling is None:
            relink(())
        else:
            from testbed.build.link.checks import link_checked

            link_checked(env, scheme, board, relink, output)
    return printed[-1].without_folder(scratch)
