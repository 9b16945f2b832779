"""The link step: from objects to an ELF file whose checks are rolled and verified."""

from collections.abc import Sequence
from pathlib import Path

from testbed.boards import Board
from testbed.environment import Environment
from testbed.link.ld import LinkInput, run_linker
from testbed.schemes import Scheme
from testbed.toolchain import find_toolchain

__all__ = ["LinkInput", "link_program"]


def link_program(
    env: Environment,
    scheme: Scheme,
    board: Board,
    inputs: Sequence[LinkInput],
    output: Path,
    cwd: Path | None = None,
) -> None:
    """Link `inputs` into the ELF file `output`, which is an absolute path."""
    toolchain = find_toolchain(env, scheme, board)

    def relink(last: Sequence[LinkInput]) -> None:
        run_linker(env, toolchain, inputs, output, last=last, cwd=cwd)

    if scheme.rolling is None:
        relink(())
    else:
        from testbed.link.checks import link_checked

        link_checked(env, scheme, board, relink, output)
