"""What a night is asked to do, and what came of it: the file night.json."""

from pathlib import Path
from typing import Literal

import pydantic

from testbed.model.errors import InputError
from testbed.model.paths import write_whole

LATEST = "latest"
RECORD = "night.json"
BENCH = "bench.json"
JOURNAL = "conformance.jsonl"
STORE = "results.sqlite"
STEPS = ("bench", "conformance", "soak")

Action = Literal["resume", "retry", "accept"]


class Scope(pydantic.BaseModel):
    """How much a night covers. It is compared only with nights of the same scope."""

    steps: tuple[str, ...] = STEPS
    workloads: tuple[str, ...] = ()
    """By default all."""
    experiments: tuple[str, ...] = ("all",)
    suites: tuple[str, ...] = ()
    """By default all."""
    cases: int | None = None
    """Of each conformance suite; by default all."""
    overflows: int = 1_000_000


class Order(pydantic.BaseModel):
    """What the host tells the container."""

    scope: Scope
    fail_above: float
    action: Action | None
    """What to do with the last night of this scope. None resumes it only if nothing changed."""
    image: str
    """The id of the image that the container is of."""


class Step(pydantic.BaseModel):
    """One command."""

    status: Literal["unfinished", "passed", "failed"] = "unfinished"
    exit_code: int | None = None
    seconds: float = 0
    """Wall time, over all attempts."""
    cpu_seconds: float = 0
    """Of all its processes, over all attempts."""
    attempts: int = 0
    sources: str = ""
    """As a night's. They differ if the step was retried after a change."""


class Check(pydantic.BaseModel):
    """A figure, held against that of the last good night."""

    name: str
    old: float | None = None
    new: float | None = None
    regressed: bool


class Night(pydantic.BaseModel):
    """The whole record."""

    format: Literal[1] = 1
    name: str
    """When it started, in UTC. Its folder has this name."""
    status: Literal["unfinished", "passed", "failed"] = "unfinished"
    scope: Scope
    sources: str
    """A hash of the code and the stages that it started with."""
    image: str = ""
    """The id of the image in which it last ran."""
    cores: int
    steps: dict[str, Step] = {}
    figures: dict[str, float] = {}
    """The headline percentages."""
    conformance: dict[str, dict[str, int]] = {}
    """The counts by suite and result."""
    baseline: str | None = None
    """The last good night before this one."""
    checks: list[Check] = []
    accepted: bool = False
    """Whether its regressions were accepted, so that later nights are held against it."""

    def regressions(self) -> list[Check]:
        """Return the checks that failed."""
        return [check for check in self.checks if check.regressed]

    def save(self, folder: Path) -> None:
        """Replace the record, whole or not at all."""
        write_whole(folder / RECORD, self.model_dump_json(indent=1) + "\n")


def load_nights(folder: Path) -> list[Night]:
    """Return the nights in a folder, the oldest first."""
    nights = []
    for file in sorted(folder.glob(f"*/{RECORD}")):
        try:
            night = Night.model_validate_json(file.read_bytes())
        except pydantic.ValidationError as error:
            raise InputError(
                f"nights/{file.parent.name}/{RECORD} is damaged ({error.errors()[0]['msg']}); "
                "move that night away"
            ) from None
        nights.append(night.model_copy(update={"name": file.parent.name}))
    return nights
