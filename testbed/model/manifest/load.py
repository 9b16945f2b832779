"""Turns a bundled name, a manifest or some C files into a workload."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path, PurePath

from testbed.model.errors import InputError
from testbed.model.manifest.files import Finder, absolute, nearest
from testbed.model.manifest.limits import (
    MAX_FILES,
    MAX_TASKS,
    check_stacks,
    check_total,
    check_totals,
)
from testbed.model.manifest.model import Task, Workload
from testbed.model.manifest.schema import TaskTable, validate
from testbed.model.manifest.text import read_toml
from testbed.model.manifest.values import name_of_file, unique_name
from testbed.model.output_files import require_unreserved
from testbed.model.paths import resources
from testbed.model.text import to_system

MANIFEST_NAME = "testbed.toml"
SOURCE_SUFFIXES = (".c", ".h", ".s", ".cc", ".cpp", ".cxx")
"""In lower case. Users give such files where the testbed wants a manifest or an output."""

_INIT = "`testbed init` writes one"


def bundled_names() -> list[str]:
    """Return the names of the workloads that come with the testbed."""
    return sorted(path.stem for path in (resources() / "workloads").glob("*.toml"))


def load_workload(
    *names: str | os.PathLike[str],
    large: bool = False,
    sources: Callable[[], Path],
) -> Workload:
    """Load a bundled workload, a manifest, a folder with a testbed.toml, or C files (a task each).

    `large` runs each task with its `large_args`. `sources` gives the meaning of `$SOURCES`.
    """
    words = [os.fspath(name) for name in names]
    if words and all(word.endswith(".c") for word in words):
        return _from_c_files(words)
    if len(words) != 1:
        raise InputError(
            "give one workload: a bundled name, a manifest, or one or more .c files. A task's"
            f" arguments and further files go into a manifest; {_INIT}"
        )
    return _from_manifest(_locate(words[0]), cache(sources), large=large)


def load_workloads(
    names: Sequence[str], *, large: bool = False, sources: Callable[[], Path]
) -> list[Workload]:
    """Load a workload for each name; C files among the names form one workload together."""
    c_files = [name for name in names if name.endswith(".c")]
    groups = [[name] for name in dict.fromkeys(names) if name not in c_files]
    sources = cache(sources)
    workloads = [
        load_workload(*group, large=large, sources=sources) for group in [*groups, c_files] if group
    ]
    for name, count in Counter(workload.name for workload in workloads).items():
        if count > 1:
            raise InputError(f"two workloads are called {name!r}; give one another `name`")
    return workloads


def _locate(name: str) -> Path:
    bundled = bundled_names()
    if name in bundled:
        return resources() / "workloads" / f"{name}.toml"
    path = Path(name)
    if os.path.isdir(path):
        if not os.path.lexists(path / MANIFEST_NAME):
            raise InputError(
                f"the folder {name!r} has no {MANIFEST_NAME}; run `testbed init` in it, or name"
                " its .c files"
            )
        return path / MANIFEST_NAME
    if not os.path.exists(path):
        meant = (name + suffix for suffix in (".toml", ".c") if os.path.isfile(name + suffix))
        hint = next((f"; did you mean {each!r}?" for each in meant), "")
        hint = hint or nearest(name, [*bundled, *(each.name for each in Path().glob("*.toml"))])
        hint = hint or f"; the bundled ones are {', '.join(bundled)}"
        raise InputError(f"{name!r} is neither a file nor a bundled workload{hint}")
    if path.suffix.lower() in SOURCE_SUFFIXES:
        raise InputError(
            f"{name}: only a .c file is a task by itself, and C++ is not supported. List assembly"
            f" in a manifest's `sources`; {_INIT}"
        )
    return path


def _from_c_files(names: Sequence[str]) -> Workload:
    check_total("the command line", "tasks", len(names), MAX_TASKS)
    tasks: dict[str, Task] = {}
    for name in names:
        if not os.path.isfile(name):
            raise InputError(f"{name}: there is no such file")
        path = absolute(name)
        require_unreserved(path)
        label = unique_name(path.stem, tasks)
        tasks[label] = Task(label, sources=(path,))
    workload = Workload(name_of_file("+".join(tasks)), tuple(tasks.values()))
    check_totals(workload, "the command line")
    return workload


def _from_manifest(path: Path, sources: Callable[[], Path], *, large: bool) -> Workload:
    manifest = validate(read_toml(path), path)
    folder = absolute(path).parent
    # Finding files is slow, so each limit is checked as soon as it can be.
    check_stacks(str(path), [table.stack for table in manifest.task], manifest.pool)
    tasks: tuple[Task, ...] = ()
    for table in manifest.task:
        find = Finder(folder, f"{path}: task {table.name!r}", sources)
        tasks += (_task(table, find, large=large),)
        inputs = sum(len(task.input_files) for task in tasks)
        what = "input files" if table is manifest.task[-1] else "input files or more"
        check_total(str(path), what, inputs, MAX_FILES)
    name = manifest.name or name_of_file(folder.name if path.name == MANIFEST_NAME else path.stem)
    workload = Workload(name, tasks, **manifest.model_dump(exclude={"name", "task"}))
    check_totals(workload, str(path))
    return workload


def _task(table: TaskTable, find: Finder, *, large: bool) -> Task:
    files, empty_folders = find.trees("files", table.files)
    task = Task(
        name=table.name,
        sources=find.many("sources", table.sources),
        binary=find.one("binary", table.binary) if table.binary else None,
        cflags=tuple(map(find.flag, table.cflags)),
        libs=tuple(to_system(lib.removeprefix("-l")) for lib in table.libs),
        args=tuple(table.large_args if large and table.large_args is not None else table.args),
        files=files,
        stdin=find.one("stdin", table.stdin) if table.stdin else None,
        stack=table.stack,
        lend=table.lend,
        shared_locals=table.shared_locals,
        lend_page_size=table.lend_page_size,
        exit_codes=tuple(table.exit_codes),
        folder=find.folder,
        calls=tuple((caller, tuple(targets)) for caller, targets in table.calls.items()),
        recursion=tuple(table.recursion.items()),
    )
    task = replace(task, empty_folders=tuple(sorted(set(map(task.guest_path, empty_folders)))))
    _require_distinct_paths(task, find.origin)
    return task


def _require_distinct_paths(task: Task, origin: str) -> None:
    """Files from outside the manifest's folder keep only their names, which may be taken."""
    paths = Counter(map(task.guest_path, task.files))
    folders = {str(f) for path in (*paths, *task.empty_folders) for f in PurePath(path).parents}
    for name, count in paths.items():
        if count > 1:
            raise InputError(f"{origin}: files: two files would both be {name!r}; rename one")
        if name in folders or name in task.empty_folders:
            raise InputError(
                f"{origin}: files: a file and a folder would both be {name!r}; rename one"
            )
