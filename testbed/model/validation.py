"""Checks a results file against its type, so that whatever fails later is a fault of ours."""

import json
from collections.abc import Iterator, Sequence
from functools import cache
from types import GenericAlias
from typing import Any, TypeVar, cast

from pydantic import ConfigDict, TypeAdapter, ValidationError

from testbed.model.bench_results import BenchDocument
from testbed.model.errors import InputError
from testbed.model.results import FORMAT, RunResult
from testbed.model.trace import TraceDocument, loans_of

T = TypeVar("T")

_Key = Sequence[str | int]
"""The way to a value from the top of the file."""


class DamagedError(InputError):
    """A key is missing or holds what it cannot. The message names it, but not the file."""


def _spell(key: _Key) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in key)
    return repr("".join(steps).removeprefix("."))


def _lacking(*key: str | int) -> DamagedError:
    return DamagedError(f"it lacks {_spell(key)}")


@cache
def _adapter_for_list(kind: type) -> TypeAdapter[Any]:
    """A TypedDict accepts no configuration by itself, but takes that of a list around it."""
    listed: Any = GenericAlias(list, kind)
    return TypeAdapter(listed, config=ConfigDict(allow_inf_nan=False))


def _validate(kind: type, value: object, within: _Key = ()) -> None:
    # Strict validation takes an object for a dataclass, and an array for a tuple, only from JSON.
    text = json.dumps([value], ensure_ascii=False).encode(errors="replace")
    try:
        _adapter_for_list(kind).validate_json(text, strict=True)
    except ValidationError as error:
        first = error.errors(include_url=False, include_input=False)[0]
        key = [*within, *first["loc"][1:]]
        if first["type"] == "missing":
            raise _lacking(*key) from None
        raise DamagedError(f"{_spell(key)} {first['msg'].removeprefix('Input ')}") from None


def validated(kind: type[T], document: object) -> T:
    """Return `document` itself, which must be of the TypedDict `kind`. It may have more keys."""
    _validate(kind, document)
    return cast(T, document)


def _trace_faults(trace: TraceDocument, task_count: int) -> Iterator[tuple[_Key, str]]:
    for number, samples in trace["depths"].items():
        if any(len(sample) != 2 for sample in samples):
            yield ("depths", number), "should hold pairs of a time and a depth"
    for loan in loans_of(trace):
        lender = loan["lender"]
        areas = (area for area in trace["areas"] if area["slot"] == lender)
        if not all(0 <= number < task_count for number in (loan["borrower"], lender or 0)):
            yield ("holdings", trace["holdings"].index(loan)), "names a task that the run lacks"
        elif not any(area["low"] <= loan["low"] < area["high"] for area in areas):
            yield ("holdings", trace["holdings"].index(loan)), "is in no area of its lender"


def _run_faults(run: RunResult) -> Iterator[tuple[_Key, str]]:
    if not run.tasks:
        yield ("tasks",), "should not be empty"
    if run.trace:
        for key, fault in _trace_faults(run.trace, len(run.tasks)):
            yield ("trace", *key), fault


def validated_run(document: dict[str, Any], *within: str) -> RunResult:
    """Rebuild what `testbed run --json` wrote, or the run that another file has under a key."""
    if document.get("format") != FORMAT:
        raise DamagedError(f"{_spell([*within, 'format'])} should be {FORMAT}")
    _validate(RunResult, document, within)
    run = RunResult.from_json(document)
    for key, fault in _run_faults(run):
        raise DamagedError(f"{_spell([*within, *key])} {fault}")
    return run


def validated_bench(document: object) -> BenchDocument:
    """Return what `testbed bench --json` wrote."""
    bench = validated(BenchDocument, document)
    for table in ("overhead", "stack_kib"):
        if "thesis" not in bench["published"][table]:
            raise _lacking("published", table, "thesis")
    if bench["demonstration"]:
        if bench["traced_run"] is None:
            raise _lacking("traced_run")
        validated_run(bench["traced_run"], "traced_run")
    return bench
