"""A call and its outcome, as they cross the network.

Dask sees only bytes and `pickle.loads`, so a scheduler needs nothing of the testbed.
"""

import io
import os
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from testbed.model.errors import TestbedError

_PROTOCOL = 5


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # Paths live in another module in Python 3.13, whose pickles 3.11 could not read.
        if isinstance(value, Path):
            return _path, (os.fspath(value),)
        return NotImplemented


def _path(text: str) -> Path:
    return Path(text)


def dumps(value: object) -> bytes:
    """Pickle a value for any version of Python that the testbed supports."""
    buffer = io.BytesIO()
    _Pickler(buffer, _PROTOCOL).dump(value)
    return buffer.getvalue()


@dataclass(frozen=True)
class Outcome:
    """What a call returned or raised."""

    value: Any = None
    error: TestbedError | None = None
    worker: str = ""

    def unwrap(self) -> Any:
        """Return the value, or raise the error with the name of its worker."""
        if self.error is not None:
            raise type(self.error)(f"on the worker {self.worker}: {self.error}")
        return self.value


@dataclass(frozen=True)
class _Invocation:
    """Unpickling this calls the function."""

    function: Callable[[bytes], bytes]
    call: bytes

    def __reduce__(self) -> tuple[Callable[[bytes], bytes], tuple[bytes]]:
        return self.function, (self.call,)


def task_for(
    serve: Callable[[bytes], bytes], function: Callable[..., Any], *arguments: object
) -> bytes:
    """Return what a worker unpickles, to have `serve` make the call `function(env, *arguments)`."""
    return dumps(_Invocation(serve, dumps((function, arguments))))
