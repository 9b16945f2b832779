"""Makes the standard streams safe to use, in whatever state the caller left them."""

import io
import os
import sys
from typing import Any

closed: set[int] = set()
"""The standard streams that the command was started without."""


class _Lossy(io.FileIO):
    """Standard error: a note on progress that cannot be written must not cost the result."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data) or len(data)
        except OSError:
            return len(data)


def prepare() -> None:
    """Put /dev/null in place of closed streams, and escape what the locale cannot show."""
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            # Otherwise the next file to be opened would get the number, and the stream's text.
            os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
            os.set_inheritable(descriptor, True)
            setattr(sys, name, os.fdopen(descriptor, "w" if descriptor else "r", closefd=False))
            closed.add(descriptor)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if sys.stderr is sys.__stderr__ or 2 in closed:
        raw, encoding = _Lossy(2, "w", closefd=False), sys.stderr.encoding
        sys.stderr = io.TextIOWrapper(raw, encoding, "backslashreplace", write_through=True)
