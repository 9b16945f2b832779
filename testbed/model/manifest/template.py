"""Writes the commented manifest that a project starts from."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from testbed.model.errors import InputError
from testbed.model.manifest.model import Lender, Workload
from testbed.model.manifest.sources import files_with_main
from testbed.model.manifest.values import name_of_file, unique_name

_WORKLOAD = """\
# A workload: tasks that run side by side and share their stacks.
# Paths are relative to this file. Remove a "#" to set a key.

name = {name}

# Swapping finds room when no stack has a gap to lend, by moving paused tasks' frames. It is off
# because that breaks pointers to another task's locals, and DMA to locals.
swap = false

# page_size = 128            # bytes that one task lends to another at a time
# heap_fallback = false      # borrow from the heap when no stack has room
# pool = 0                   # bytes of stack that belong to no task
# wait_for_pages = 0         # milliseconds that a task may wait when no stack has room
# timeout = 60               # seconds of guest time
# {lender:<26} # or {other_lenders}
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
# exit_codes = [0]           # those that count as success
# shared_locals = false      # true: other tasks use pointers to its locals,
#                            # so its frames never move
# lend = true                # false keeps this stack to its own task
# lend_page_size = 128       # this stack's own size of page
# calls = {dispatch = ["on_open", "on_close"]}  # for `testbed stack`: a pointer's targets
# recursion = {walk = 12}                       # for `testbed stack`: a recursion's depth
"""


def toml_string(text: str) -> str:
    """Quote `text` for a manifest."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _source(path: Path) -> str:
    try:
        return toml_string(os.fsencode(path.name).decode())
    except UnicodeDecodeError:
        raise InputError(
            f"a manifest cannot name {path.name}, since that name is not UTF-8; rename the file"
        ) from None


def starter_manifest(folder: Path, c_files: Sequence[Path]) -> str:
    """Return a manifest for `folder`: each C file with a `main` is a task that links the rest."""
    headers = [path for path in folder.glob("*.h") if path.is_file() and os.access(path, os.R_OK)]
    mains = files_with_main(c_files, headers) or [folder / "main.c"]
    shared = [path for path in c_files if path not in mains]
    tasks: dict[str, str] = {}
    for main in mains:
        name = unique_name(main.stem, tasks)
        sources = ", ".join(map(_source, [main, *shared]))
        keys = "" if tasks else _TASK_KEYS
        tasks[name] = _TASK.format(name=toml_string(name), sources=sources) + keys
    others = (policy for policy in get_args(Lender) if policy != Workload.lender)
    settings = _WORKLOAD.format(
        name=toml_string(name_of_file(folder.name)),
        lender=f"lender = {toml_string(Workload.lender)}",
        other_lenders=", ".join(map(toml_string, others)),
    )
    return settings + "".join(tasks.values())
