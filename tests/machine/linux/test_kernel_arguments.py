"""Every board's kernel gets the same arguments, from QEMU or else from its device tree."""

import re
from pathlib import Path

import pytest

from testbed.machine.linux.kernel import KERNEL_ARGUMENTS, boot_arguments
from testbed.model import paths
from testbed.model.boards import BOARDS, Board


@pytest.mark.parametrize("board", BOARDS.values(), ids=list(BOARDS))
def test_a_board_adds_only_its_console(board: Board, tmp_path: Path) -> None:
    command = boot_arguments(board, tmp_path, tmp_path / "root", 0)
    tree = (paths.resources() / "images" / board.name / "board.dts").read_text()
    given = re.findall(r'bootargs = "(.*)";', tree)
    if "-append" in command:
        given.append(command[command.index("-append") + 1])

    (arguments,) = given
    console, *others = arguments.split()
    assert console.startswith("console=")
    assert tuple(others) == KERNEL_ARGUMENTS
