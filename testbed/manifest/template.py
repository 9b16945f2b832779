"""Writes the commented manifest that a project starts from."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from testbed.manifest.values import name_of_file

_MAIN = re.compile(rb"^[\w \t]*\bmain\s*\(", re.MULTILINE)

_WORKLOAD = """\
# A workload: tasks that run side by side and share their stacks.
# Paths are relative to this file. Remove a "#" to set a key.

name = {name}
# page_size = 128            # bytes that one task lends to another at a time
# heap_fallback = false      # borrow from the heap when no stack has room
# swap = true                # or else move switched-out tasks' frames out of the way
# pool = 0                   # bytes of stack that belong to no task
# wait_for_pages = 0         # milliseconds that a task may wait when no stack has room
# timeout = 60               # seconds of guest time
# lender = "fewest-lent"     # or "most-free"
# scheduler = "normal"       # or "round-robin", "fifo"
# time_slice = 0             # milliseconds; 0 leaves it to the seed or the kernel
"""
_TASK = """
[[task]]
name = {name}
sources = [{sources}]
stack = "4 KiB"
"""
_TASK_KEYS = """\
# binary = "build/program"   # in place of sources: a program linked by `testbed cc`
# cflags = ["-O2", "-Ilib"]
# libs = ["m", "pthread"]
# args = ["input.json"]
# large_args = ["big.json"]  # in place of args, under `--input large`
# files = ["input.json"]     # copied into the task's working folder
# stdin = "input.txt"
# lend = true                # false keeps this stack to its own task
# lend_page_size = 128       # this stack's own size of page
# calls = {dispatch = ["on_open", "on_close"]}  # for `testbed stack`: a pointer's targets
# recursion = {walk = 12}                       # for `testbed stack`: a recursion's depth
"""


def toml_string(text: str) -> str:
    """Quote `text` for a manifest."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def starter_manifest(folder: Path, c_files: Sequence[Path]) -> str:
    """Return a manifest for `folder`: each C file with a `main` is a task that links the rest."""
    mains = [path for path in c_files if _MAIN.search(path.read_bytes())]
    shared = [path.name for path in c_files if path not in mains]
    tasks = [
        _TASK.format(
            name=toml_string(name_of_file(main.stem)),
            sources=", ".join(map(toml_string, [main.name, *shared])),
        )
        for main in mains or [Path("main.c")]
    ]
    tasks[0] += _TASK_KEYS
    return _WORKLOAD.format(name=toml_string(name_of_file(folder.name))) + "".join(tasks)
