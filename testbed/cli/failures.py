"""Turns whatever ends a command into a short message and an exit code."""

import errno
import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import NoReturn

import click

from testbed.model.errors import MachineryError, TestbedError
from testbed.model.paths import home
from testbed.model.text import printable

_SIGNAL_EXIT = 128
# Windows has neither SIGPIPE nor SIGHUP.
_SIGPIPE = 13
_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class _Terminated(KeyboardInterrupt):
    """Another signal that asks us to end. It unwinds as Ctrl-C does, so the same cleanup runs."""


def _terminate(number: int, _frame: FrameType | None) -> NoReturn:
    raise _Terminated(signal.Signals(number))


def _leave(code: int, message: str | None = None) -> NoReturn:
    if message:
        with suppress(OSError):
            click.echo(f"testbed: {printable(message)}", err=True)
    try:
        sys.stdout.flush()
    except OSError:
        # Python flushes again on its way out, and would print a traceback and change the code.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(code)


def _describe(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        where = f" while writing {error.filename}" if error.filename else ""
        ours = not error.filename or Path(os.fsdecode(error.filename)).is_relative_to(home())
        other = "set TESTBED_HOME to a larger disk" if ours else "write it to another disk"
        return f"the disk is full{where}; free some space, or {other}"
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)


@contextmanager
def reported() -> Iterator[None]:
    """Run a command. TESTBED_TRACEBACK=1 adds the traceback to the message of a failure."""
    endings = [
        number
        for number in _ENDINGS
        if signal.getsignal(number) == signal.SIG_DFL  # `nohup` keeps its meaning.
    ]
    for number in endings:
        signal.signal(number, _terminate)
    try:
        yield
        sys.stdout.flush()
    except click.ClickException as error:
        error.message = printable(error.message)  # type: ignore[misc]
        raise
    except (click.exceptions.Exit, click.Abort):
        raise
    except _Terminated as ending:
        _leave(_SIGNAL_EXIT + ending.args[0], f"stopped by {ending.args[0].name}")
    except KeyboardInterrupt:
        _leave(_SIGNAL_EXIT + signal.SIGINT, "interrupted")
    except BrokenPipeError:
        _leave(_SIGNAL_EXIT + _SIGPIPE)
    except Exception as error:
        if os.environ.get("TESTBED_TRACEBACK"):
            traceback.print_exc()
        if isinstance(error, TestbedError):
            _leave(error.exit_code, str(error))
        if isinstance(error, OSError):
            _leave(MachineryError.exit_code, _describe(error))
        _leave(
            MachineryError.exit_code,
            f"internal error: {error!r}; run again with TESTBED_TRACEBACK=1 and report it",
        )
    finally:
        for number in endings:
            signal.signal(number, signal.SIG_DFL)
