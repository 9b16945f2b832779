"""A task's `cflags` and `libs`, sorted into what the compiler gets and what the linker gets."""

from collections.abc import Sequence
from typing import NamedTuple

from testbed.build.flags.gcc import Option, Tool, read_options
from testbed.build.flags.linker import (
    LinkInput,
    find_library,
    library_folders,
    linker_words,
    resolve,
)
from testbed.build.flags.rules import IGNORE, Rule, Warn, review, rule_for
from testbed.model import notices
from testbed.model.boards import Board
from testbed.model.errors import InputError
from testbed.model.manifest import Task

# `testbed cc` refuses a link with the first two, and keeps the files of the others.
_RULES = (
    Rule(IGNORE, r"-shared|-r|-nostdlib|-nostartfiles", "a task is a whole program with a libc"),
    Rule(IGNORE, r"-T.*", "the testbed's linker script lays out every task"),
    Rule(IGNORE, r"-gsplit-dwarf", "backtraces need the debugging information in the program"),
    Rule(IGNORE, r"-fstack-usage|-fcallgraph-info.*", "only `testbed cc` keeps such side files"),
)


class TaskFlags(NamedTuple):
    """A task's flags, with their response files read in."""

    compiler: list[str]
    linker: list[LinkInput]


def task_flags(task: Task, board: Board, *, warn: bool = True) -> TaskFlags:
    """Sort the task's flags, and warn of each that is not honoured as it stands."""

    def note(message: str) -> None:
        if warn:
            notices.warn(f"task {task.name!r}: {message}")

    try:
        compiler, linker = _sort(review(read_options(task.cflags, task.folder), board, note), note)
        return TaskFlags(compiler, resolve([*linker, *_libraries(task)], task.folder, note))
    except InputError as error:
        raise InputError(f"task {task.name!r}: {error}") from error


def task_libraries(task: Task) -> list[LinkInput]:
    """Return the file of each of the task's `libs`, or the option for one of the system's."""
    words = [
        word
        for option in read_options(task.cflags, task.folder)
        for word in linker_words(option) or ()
    ]
    folders = library_folders(words, task.folder)
    return [find_library(name, folders) for name in task.libs]


def _sort(options: Sequence[Option], warn: Warn) -> tuple[list[str], list[str]]:
    compiler: list[str] = []
    linker: list[str] = []
    for option in options:
        rule = rule_for(option.name, _RULES) if option.tool is Tool.DRIVER else None
        if rule:
            rule.apply(str(option), warn)
        elif words := _for_the_linker(option):
            linker += words
        else:
            compiler += option.words
    return compiler, linker


def _for_the_linker(option: Option) -> list[str] | None:
    return [option.name] if option.is_file else linker_words(option)


def _libraries(task: Task) -> list[str]:
    """An entry is the name of a library, or a flag as in make's LDLIBS."""
    words: list[str] = []
    given = [entry if entry.startswith(("-", "@")) else f"-l{entry}" for entry in task.libs]
    for option in read_options(given, task.folder):
        found = _for_the_linker(option)
        if found is None and option.name != "-pthread":
            raise InputError(
                f"`libs` takes libraries and the linker's options; {option} is neither"
            )
        words += found or ()
    return words
