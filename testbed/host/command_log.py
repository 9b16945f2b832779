"""Logs the commands that the testbed starts, without the secrets that their words may hold."""

import logging
import os
import re
from collections.abc import Iterable

from testbed.model.text import shell_line

_log = logging.getLogger(__name__)

_SECRET_SETTING = re.compile(r"(?is)((?:proxy|passw|secret|token|credential|api_?key)\w*=).+")
# A password can hold any character, and a mirror's token can be anywhere after its host.
_ADDRESS = re.compile(r"(?s)://(?:.*@)?([^/?#\s]*).*")


def log_command(argv: Iterable[str | os.PathLike[str]], place: str) -> None:
    """Log that `argv` starts in `place`. Its variables are left out: they name the proxies."""
    if _log.isEnabledFor(logging.DEBUG):
        words = (_without_secrets(os.fspath(word)) for word in argv)
        _log.debug("%s$ %s", place, shell_line(words))


def _without_secrets(word: str) -> str:
    return _ADDRESS.sub(r"://\1/...", _SECRET_SETTING.sub(r"\1...", word))
