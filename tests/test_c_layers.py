"""No C files call each other in a circle, so each can be read on top of those before it."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from testbed.model.paths import resources

PARTS = {
    "core": ["mtss/core"],
    "linux": ["mtss/ports/linux/kernel"],
    "init": ["images/init"],
    "plugin-arm7tdmi": ["images/plugin", "images/plugin/arm7tdmi"],
    "plugin-cortex-m3": ["images/plugin", "images/plugin/cortex-m3"],
}
_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_DEFINITION = re.compile(r"^(\w[^;={}()]*?(?:\(\(.*?\)\))?[^;={}()]*?)(\w+)\([^;{}]*\)\n\{", re.M)


def code_of(file: Path) -> str:
    """A header's inline functions count as part of each file that includes it and uses them."""
    code = _COMMENT.sub("", file.read_text())
    for name in re.findall(r'#include "(\w+\.h)"', code):
        if (header := file.with_name(name)).exists():
            inline = re.findall(r"inline [^(]*?(\w+)(\(.*?\n\})", header.read_text(), re.DOTALL)
            code += "".join(f" {body}" for function, body in inline if f"{function}(" in code)
    return code


@pytest.mark.parametrize("part", PARTS)
def test_calls_between_files_go_one_way(part):
    files = [file for folder in PARTS[part] for file in (resources() / folder).glob("*.c")]
    code = {file: code_of(file) for file in files}
    homes = {
        name: file
        for file in files
        for start, name in _DEFINITION.findall(code[file])
        if not start.startswith("static")
    }
    callees = {
        file: {homes[word] for word in re.findall(r"(\w+)\(", code[file]) if word in homes} - {file}
        for file in files
    }
    assert any(callees.values())
    TopologicalSorter(callees).prepare()
