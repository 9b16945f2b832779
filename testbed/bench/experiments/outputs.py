"""Compares what a task produced in two runs: its output, its exit code and the files it wrote."""

from collections.abc import Collection, Iterable

from testbed.model.results import REMOVED, UNREAD, TaskResult, WrittenFiles


def difference(task: TaskResult, baseline: TaskResult, ignored: Collection[str] = ()) -> str | None:
    """Say how a task's work differs from the baseline's, apart from the `ignored` files."""
    if (task.stdout, task.stderr) != (baseline.stdout, baseline.stderr):
        return "gave another output than the baseline's"
    # The code of a task that repeats is that of its last run, and its output that of its first.
    if task.completions <= 1 and task.status == "ok" and task.exit_code != baseline.exit_code:
        return f"exited with code {task.exit_code}, not with the baseline's {baseline.exit_code},"
    return file_difference(task.written_files, baseline.written_files, ignored)


def same_output(task: TaskResult, baseline: TaskResult) -> bool:
    """Whether a task printed, returned and wrote what it did in the baseline."""
    return difference(task, baseline) is None


def file_difference(
    files: WrittenFiles | None, baseline: WrittenFiles | None, ignored: Collection[str] = ()
) -> str | None:
    """Name the first file that is not as in the baseline. A run that failed lists no files."""
    if files is None or baseline is None:
        return None
    for name in sorted({*files, *baseline}.difference(ignored)):
        ours, theirs = files.get(name), baseline.get(name)
        if UNREAD in (ours, theirs):
            return f"left {name!r} too large or too deep to be compared with the baseline's"
        if ours == theirs:
            continue
        if ours == REMOVED:
            return f"removed the file {name!r}, unlike the baseline,"
        if ours is None:
            return f"did not write the file {name!r} as the baseline did"
        if theirs is None:
            return f"wrote the file {name!r}, unlike the baseline,"
        return f"wrote another {name!r} than the baseline's"
    return None


def varying_files(files: WrittenFiles, baselines: Iterable[WrittenFiles]) -> set[str]:
    """Return the names on which baselines with different interleavings disagree.

    If they disagree on which files there are, as with `mkstemp`, new names in `files` count too.
    """
    first, *others = baselines
    names = {name for other in others for name, _ in first.items() ^ other.items()}
    if any(other.keys() != first.keys() for other in others):
        names |= files.keys() - first.keys()
    return names
