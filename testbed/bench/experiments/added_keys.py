"""Lets results that a later version wrote be read: format 1 grows only by added keys.

Readers look most keys up by name, and so never see a new one. But they go through all the entries
of an object whose keys are data, such as the schemes of a table. There, an added key shows by not
having the shape of an entry, and is dropped.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from testbed.bench.experiments.published import WORKLOADS
from testbed.model.bench_results import Summary
from testbed.model.bench_rows import Tables

_IsEntry = Callable[[str, Any], bool]


def _is_object(_key: str, value: Any) -> bool:
    return isinstance(value, dict)


def _is_number(_key: str, value: Any) -> bool:
    return type(value) in (int, float)


def _is_text(_key: str, value: Any) -> bool:
    return isinstance(value, str)


def _is_count(_key: str, value: Any) -> bool:
    return type(value) is int


def _is_call_site(key: str, value: Any) -> bool:
    return "+" in key and _is_number(key, value)


def _having(*keys: str) -> _IsEntry:
    return lambda _key, value: isinstance(value, dict) and any(key in value for key in keys)


def _is_summarised(table: str, _means: Any) -> bool:
    return table in Summary.__annotations__


_is_means = _having("percent", "time_percent", "mso_percent")

# Each place is a path of keys, in which * stands for every value of an object or a list.
_RUN: dict[str, _IsEntry] = {
    "trace/depths": lambda key, _value: key.isdecimal(),
    "tasks/*/profile/*/call_sites": _is_call_site,
    "tasks/*/events": _is_count,
    "tasks/*/written_files": _is_text,
    "shared_files": _is_text,
}
_PLACES: dict[str, _IsEntry] = {
    **_RUN,
    **{f"traced_run/{place}": is_entry for place, is_entry in _RUN.items()},
    "summary": _is_summarised,
    "summary/*": _is_means,
    "group_summaries": _is_object,
    "group_summaries/*": _is_summarised,
    "group_summaries/*/*": _is_means,
    "experiments": lambda name, _rows: name in Tables.__annotations__,
    "experiments/overhead/*/tasks/*/profile/*/call_sites": _is_call_site,
    "tools": _is_text,
    "scheme_notes": _is_text,
    "demonstration/outcomes/*/peak_pages_lent": _is_count,
    "energy_model": _is_number,
    "published/overhead": _having("time_percent"),
    "published/overhead/*": _having("mean"),
    "published/overhead/*/*/workloads": _is_number,
    "published/rolling/*": _is_number,
    "published/stack_bytes": _is_object,
    "published/stack_bytes/*": _is_count,
    "published/stack_kib": _having("workloads"),
    "published/stack_kib/*/workloads": lambda name, _value: name in WORKLOADS,
}


def _objects_at(value: Any, path: Sequence[str]) -> Iterator[dict[str, Any]]:
    if not path:
        if isinstance(value, dict):
            yield value
    elif isinstance(value, dict | list) and path[0] == "*":
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _objects_at(inner, path[1:])
    elif isinstance(value, dict):
        yield from _objects_at(value.get(path[0]), path[1:])


def drop_added_keys(document: dict[str, Any]) -> None:
    """Remove from a results document the added keys that a reader would take for data."""
    for place, is_entry in _PLACES.items():
        for entries in _objects_at(document, place.split("/")):
            for key in [key for key, value in entries.items() if not is_entry(key, value)]:
                del entries[key]
    # A group's summary is empty unless the whole group was benched.
    for group in _objects_at(document, ["group_summaries", "*"]):
        if not any(group.values()):
            group.clear()
