"""The manifest of firmware: an ELF file, and what its code cannot show. See docs/stack.md."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from testbed.model.errors import InputError
from testbed.model.manifest import values
from testbed.model.manifest.schema import Filled, Several, StackSize


class Declaring(BaseModel):
    """The keys that hold for one task in its table, and for all of them above the tables."""

    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)

    calls: dict[Filled, Several] = {}
    recursion: dict[Filled, Annotated[int, Field(ge=1)]] = {}


class FirmwareTask(Declaring):
    """One `[[task]]`."""

    name: Filled
    entry: Filled | None = None
    stack: Annotated[StackSize, Field(gt=0)] | None = None


class FirmwareManifest(Declaring):
    """The whole file."""

    firmware: Filled
    name: Filled | None = None
    task: Annotated[list[FirmwareTask], BeforeValidator(values.one_or_many)] = []


def validate_firmware(document: dict[str, Any], path: Path) -> FirmwareManifest:
    """Check the parsed manifest at `path`, which has the key `firmware`."""
    try:
        return FirmwareManifest.model_validate(document)
    except ValidationError as failure:
        raise InputError("\n".join(f"{path}: {_problem(e)}" for e in failure.errors())) from None


def _problem(error: ErrorDetails) -> str:
    match error["loc"]:
        case ("task", int(index), *keys):
            where, valid = f"task {index + 1}: ", FirmwareTask.model_fields
        case _:
            where, valid, keys = "", FirmwareManifest.model_fields, list(error["loc"])
    key = ".".join(map(str, keys))
    if error["type"] == "extra_forbidden":
        return f"{where}{key!r} is no key here; with `firmware`, choose from {', '.join(valid)}"
    if error["type"] == "missing":
        return f"{where}the key {key!r} is missing"
    return f"{where}{key}: {error['msg'].removeprefix('Input ').removeprefix('Value error, ')}"
