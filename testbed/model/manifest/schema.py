"""The keys of a manifest, and what to say when one is wrong."""

import difflib
import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from testbed.model.errors import InputError
from testbed.model.manifest import limits, model, values

_MOST_ERRORS = 10
_UNQUOTED_TYPES = ("int_type", "float_type", "bool_type")

Name = Annotated[str, AfterValidator(values.name)]
Word = Annotated[str, AfterValidator(values.word)]
Filled = Annotated[str, Field(min_length=1), AfterValidator(values.word)]
Several = Annotated[list[Filled], BeforeValidator(values.one_or_many)]
Flags = Annotated[list[Filled], BeforeValidator(values.flags)]
Arguments = Annotated[list[Word], BeforeValidator(values.arguments)]
StackSize = Annotated[int, BeforeValidator(values.stack_size)]
PageSize = Annotated[int, BeforeValidator(values.page_size)]
ExitCodes = Annotated[list[int], BeforeValidator(values.exit_codes)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)


class TaskTable(_Table):
    """One `[[task]]`."""

    name: Name
    sources: Several = []
    binary: Filled | None = None
    cflags: Flags = []
    libs: Flags = []
    args: Arguments = []
    large_args: Arguments | None = None
    files: Several = []
    stdin: Filled | None = None
    stack: StackSize = model.DEFAULT_STACK
    lend: bool = True
    shared_locals: bool = False
    lend_page_size: PageSize | None = None
    exit_codes: ExitCodes = [0]
    calls: dict[Filled, Several] = {}
    recursion: dict[Filled, Annotated[int, Field(ge=1)]] = {}

    @model_validator(mode="after")
    def _has_one_program(self) -> Self:
        if bool(self.sources) == bool(self.binary):
            raise ValueError("give either `sources` or `binary`")
        if self.binary and (self.cflags or self.libs):
            raise ValueError("a `binary` is already linked; give its flags to `testbed cc`")
        return self


class Manifest(_Table):
    """The whole file."""

    name: Name | None = None
    page_size: PageSize = model.DEFAULT_PAGE_SIZE
    heap_fallback: bool = False
    swap: bool = True
    pool: StackSize = 0
    wait_for_pages: int = Field(0, ge=0, le=limits.MAX_SECONDS * 1000)
    timeout: float = Field(model.DEFAULT_TIMEOUT, gt=0, le=limits.MAX_SECONDS)
    lender: model.Lender = "fewest-lent"
    scheduler: model.Scheduler = "normal"
    time_slice: int = Field(0, ge=0, le=1000)
    task: Annotated[list[TaskTable], BeforeValidator(values.one_or_many)] = Field(min_length=1)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        seen = set()
        for task in self.task:
            if task.name in seen:
                raise ValueError(f"two tasks are called {task.name!r}; rename one")
            seen.add(task.name)
        return self


def _unknown_key(key: str, *, in_task: bool) -> str:
    if in_task and key in Manifest.model_fields:
        return f"{key!r} is a key of the workload; move it above the first [[task]]"
    if not in_task and key in TaskTable.model_fields:
        return f"{key!r} is a key of a task; move it below a [[task]] line"
    valid = (TaskTable if in_task else Manifest).model_fields
    nearest = difflib.get_close_matches(key.lower(), valid, n=1, cutoff=0)[0]
    return f"unknown key {key!r}; the nearest valid key is {nearest!r}"


def _problem(error: ErrorDetails, document: dict[str, Any]) -> str:
    keys = [part for part in error["loc"] if isinstance(part, str)]
    task = ""
    match error["loc"]:
        case ("task", int(index), *_):
            tables = document["task"]
            table = tables[index] if isinstance(tables, list) else tables
            name = table.get("name") if isinstance(table, dict) else None
            task = f"task {name!r}: " if isinstance(name, str) else f"task {index + 1}: "
            del keys[0]
    key = ".".join(keys)
    if error["type"] == "extra_forbidden":
        return task + _unknown_key(key, in_task=bool(task))
    if key == "task":
        return "there is no task; add a [[task]] with a `name` and `sources`"
    if error["type"] == "missing":
        return f"{task}the key {key!r} is missing"
    where = task + (f"{key}: " if key else "")
    if error["type"] == "value_error":
        return f"{where}{error['ctx']['error']}"
    if error["type"] == "model_type":
        return f"{where}write each task as a [[task]] table"
    given = error["input"]
    quoted = isinstance(given, str) and re.fullmatch(r"\s*([\d._]+|true|false)\s*", given)
    hint = "; write it without quotes" if quoted and error["type"] in _UNQUOTED_TYPES else ""
    return f"{where}{error['msg'].removeprefix('Input ')}, not {given!r:.80}{hint}"


def validate(document: dict[str, Any], path: Path) -> Manifest:
    """Check the parsed manifest at `path`, and name all that is wrong with it."""
    try:
        return Manifest.model_validate(document)
    except ValidationError as failure:
        errors = failure.errors()
    if any(error["type"] == "extra_forbidden" for error in errors):
        # A key is most likely missing because it was mistyped.
        errors = [error for error in errors if error["type"] != "missing"]
    raise InputError("\n".join(f"{path}: {_problem(e, document)}" for e in errors[:_MOST_ERRORS]))
