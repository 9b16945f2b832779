"""Warnings for the user. They go to standard error, unless a script sets up logging."""

import logging
import threading

from testbed.model.text import printable

_given: set[str] = set()
_lock = threading.Lock()


def warn(message: str) -> None:
    """Give a warning once, however often a bench builds the task that it is about."""
    with _lock:
        if message in _given:
            return
        _given.add(message)
    logging.getLogger("testbed").warning("testbed: warning: %s", printable(message))
