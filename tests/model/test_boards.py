"""A board is data and files of its own. See docs/boards.md."""

import ast

from testbed.model.boards import BOARDS
from testbed.model.paths import resources


def test_only_one_module_names_a_board():
    root = resources()
    naming = {
        str(file.relative_to(root))
        for folder in ("testbed", "images")
        for file in (root / folder).rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Constant) and node.value in BOARDS
    }
    assert naming == {"testbed/model/boards.py"}
