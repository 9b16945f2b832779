"""The keys of `testbed stack --json` that its report looks up."""

from typing import NotRequired

from typing_extensions import TypedDict


class _Place(TypedDict):
    function: str
    file: str | None
    line: int | None


class _Call(_Place):
    frame_bytes: int
    times: int


class _Task(TypedDict):
    name: str
    bound_bytes: int | None
    peak_stack_bytes: NotRequired[int | None]
    stack_bytes: NotRequired[int | None]
    reserved_bytes: NotRequired[int]
    chain: list[_Call]
    obstacles: list[_Place]


class _Function(TypedDict):
    name: str
    address: int
    frame_bytes: int | None
    bound_bytes: NotRequired[int | None]
    callers: list[str]
    callees: list[str]


class StackKeys(TypedDict):
    """What a file must hold to be reported on."""

    workload: str
    scheme: str | None
    tasks: list[_Task]
    functions: NotRequired[list[_Function]]
