"""A linear model of energy on the plugin's event counts. It is a model, not a measurement."""

from collections.abc import Mapping
from pathlib import Path

from testbed.model.errors import InputError
from testbed.model.manifest.text import read_toml
from testbed.model.results import TaskResult

Coefficients = Mapping[str, float]

# Nanojoules for each event. No such figures were found for the ARM7TDMI: these are a Cortex-M0's,
# quoted second-hand from Nikov et al., arXiv 2301.12806. Our boards have no flash: all is RAM.
DEFAULT_COEFFICIENTS: Coefficients = {
    "instructions": 0.964,
    "multiplies": 1.652,
    "taken_branches": 2.092,
    "reads": 1.110,
    "writes": 0.651,
}
_MOST_NANOJOULES = 1e9


def load_coefficients(path: Path) -> Coefficients:
    """Read lines such as `multiplies = 2.0`; an event that is not named keeps its default."""
    given = read_toml(path)
    for event, value in given.items():
        if event not in DEFAULT_COEFFICIENTS:
            events = ", ".join(DEFAULT_COEFFICIENTS)
            raise InputError(f"{path}: unknown event {event!r}; the events are {events}")
        if type(value) not in (int, float) or not 0 <= value <= _MOST_NANOJOULES:
            raise InputError(f"{path}: {event} must be a number of nanojoules, not {value!r}")
    if given.get("instructions") == 0:
        raise InputError(f"{path}: instructions must cost more than 0")
    return {**DEFAULT_COEFFICIENTS, **given}


def nanojoules(task: TaskResult, coefficients: Coefficients) -> float:
    """Return the modelled energy of a task."""
    counts = {**task.events, "instructions": task.instructions}
    return sum(counts[event] * cost for event, cost in coefficients.items())
