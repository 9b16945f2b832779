"""Which board the tests run on.

TESTBED_BOARD chooses it for all tests, and for the commands that they start. Without that variable
they use the default board, and those marked `every_board` run once on each.
"""

import os

from testbed.model.boards import DEFAULT, VARIABLE, Board, board_named


def board_under_test() -> Board:
    """Ask within a test: the answer may differ from one to the next."""
    return board_named(os.environ.get(VARIABLE) or DEFAULT.name)
