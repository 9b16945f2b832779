"""What `-v` turns on: the testbed's own log, on standard error."""

import logging
import sys

from testbed.model.text import printable


class _Lines(logging.Handler):
    """Gives each record one line, so that users' text in it cannot pass for another."""

    def emit(self, record: logging.LogRecord) -> None:
        text = printable(record.getMessage()).replace("\n", "\\n")
        # Looked up each time, since a progress bar puts a stream of its own there.
        sys.stderr.write(f"[{record.relativeCreated / 1000:7.2f}] {text}\n")


_HANDLER = _Lines()


def start_logging() -> None:
    """Show steps and commands. Libraries' logs stay off, as they may hold secrets."""
    logger = logging.getLogger("testbed")
    logger.addHandler(_HANDLER)
    logger.setLevel(logging.DEBUG)
    logger.propagate = False
