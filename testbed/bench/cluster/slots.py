"""A worker's child processes, each of which makes one call at a time.

Python's share of a run then has a core of its own, and a call can be stopped: when a child ends,
however it ends, its environment's agent kills QEMU and gdb.
"""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection

from testbed.bench.cluster.build import Build, describe_all, differences
from testbed.bench.cluster.calls import Outcome, dumps
from testbed.host import disk
from testbed.host.environment import Environment, open_environment
from testbed.model.errors import InputError, MachineryError, TestbedError
from testbed.model.paths import home

WORKING_MEGABYTES = 100
"""The least free space with which a worker goes on."""
_POLL_SECONDS = 0.25


class UnfitError(MachineryError):
    """This worker cannot make runs any more, though another may."""


def end_with_parent() -> None:
    """In a child of `multiprocessing`: leave Ctrl-C to the parent, and never outlive it."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _perform(env: Environment, call: bytes, worker: str) -> Outcome:
    try:
        function, arguments = pickle.loads(call)
        return Outcome(function(env, *arguments), worker=worker)
    except Exception as error:
        # If the machine is at fault, these raise, and the call is made elsewhere.
        disk.require(home(), WORKING_MEGABYTES)
        with env.scratch() as folder:
            disk.require(folder, WORKING_MEGABYTES)
            env.run(["true"], cwd=folder)
        kind = InputError if isinstance(error, InputError) else MachineryError
        cause = str(error) if isinstance(error, TestbedError) else repr(error)
        return Outcome(error=kind(cause), worker=worker)


def _main(pipe: Connection, builds: Mapping[str, Build], worker: str) -> None:
    end_with_parent()
    try:
        with open_environment() as env:
            for board, build in describe_all(env).items():
                if changed := differences(build, builds[board]):
                    raise MachineryError(f"its build has changed since it joined: {changed}")
            while True:
                pipe.send(dumps(_perform(env, pipe.recv_bytes(), worker)))
    except (EOFError, ConnectionError):
        pass
    except (TestbedError, OSError) as error:
        pipe.send(str(error))


class Slot:
    """One child. Use it from one thread at a time."""

    def __init__(self, builds: Mapping[str, Build], worker: str) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._child = context.Process(target=_main, args=(theirs, builds, worker), daemon=True)
        self._child.start()
        theirs.close()

    def perform(self, call: bytes, wanted: Callable[[], bool]) -> bytes | None:
        """Return the pickled outcome, or None as soon as it is no longer wanted."""
        with suppress(OSError):  # The child's last words, if any, are still to be read.
            self._pipe.send_bytes(call)
        try:
            while not self._pipe.poll(_POLL_SECONDS):
                if not wanted():
                    return None
            answer: bytes | str = self._pipe.recv()
        except (EOFError, OSError):
            answer = "one of its processes was killed"
        if isinstance(answer, str):
            raise UnfitError(answer)
        return answer

    def stop(self) -> None:
        """End the child, and with it the call that is under way."""
        self._child.kill()
        self._child.join()
