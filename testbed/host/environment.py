"""Running commands in the build environment, and finding what `testbed up` built."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

from testbed.host import base as bases
from testbed.host.agent_link import AgentLink
from testbed.host.identity import STAGE_PREFIX
from testbed.host.outputs import Outputs, stale_allowed
from testbed.host.process import Command, Process, Word
from testbed.host.stages import STAGES, up_command
from testbed.model.errors import MachineryError

# No variable of the host's, such as CFLAGS or CPATH, may change a build.
VARIABLES = {"PATH": "/usr/bin:/usr/sbin", "LC_ALL": "C.UTF-8"}
TERMINAL_VARIABLES = ("TERM", "HOME", "NO_COLOR")
TERMINAL_SIGNALS = (signal.SIGINT, signal.SIGQUIT, signal.SIGWINCH)

TOOLS = {
    "gcc": "gcc-arm-none-eabi-source",
    "binutils": "binutils-arm-none-eabi",
    "linux": "linux-source-6.12",
    "uclibc": "uclibc-source",
    "qemu": "qemu-system-arm",
    "gdb": "gdb-multiarch",
}


class Environment:
    """The base root and the stages' outputs. A path is the same inside and outside. Thread-safe.

    The runtime starts with the first command. No command outlives the environment.
    """

    def __init__(self, base: bases.Base, *, shared: bool = False) -> None:
        self.outputs = Outputs(base.packages)
        self.base = base
        self._shared = shared
        self._link: AgentLink | None = None
        self._closed = False
        self._lock = threading.Lock()

    def _started(self) -> AgentLink:
        with self._lock:
            if self._closed:
                raise MachineryError("The build environment is closed.")
            if self._link is None:
                self._link = AgentLink(self.base, shared=self._shared)
            return self._link

    def run(
        self,
        argv: Sequence[Word],
        *,
        cwd: Word | None = None,
        input: bytes | None = None,
        timeout: float | None = None,
        variables: Mapping[str, str] | None = None,
    ) -> "subprocess.CompletedProcess[bytes]":
        """Runs a command to its end. After a timeout, kills it and raises TimeoutExpired."""
        with self.spawn(argv, cwd=cwd, variables=variables) as process:
            stdout, stderr = process.communicate(input, timeout)
            return subprocess.CompletedProcess(process.args, process.wait(), stdout, stderr)

    def spawn(
        self,
        argv: Sequence[Word],
        *,
        cwd: Word | None = None,
        variables: Mapping[str, str] | None = None,
    ) -> Process:
        """Starts a command with pipes. `close()`, or leaving `with`, kills it and closes them."""
        variables = {**VARIABLES, **(variables or {})}
        return Process(self._started().connect(), argv, cwd or ".", variables)

    def attach(
        self,
        argv: Sequence[Word],
        streams: Sequence[int],
        *,
        cwd: Word | None = None,
        variables: Mapping[str, str] | None = None,
    ) -> Command:
        """Starts a command with these file descriptors as its stdin, stdout and stderr."""
        variables = {**VARIABLES, **(variables or {})}
        return Command(self._started().connect(), argv, cwd or ".", variables, streams)

    def interactive(self, argv: Sequence[Word], cwd: Word | None = None) -> int:
        """Runs a command on the user's terminal. Ctrl-C goes to it, and not to the testbed."""
        sys.stdout.flush()
        sys.stderr.flush()
        variables = {name: os.environ[name] for name in TERMINAL_VARIABLES if name in os.environ}
        self._started()  # Until here, Ctrl-C interrupts the testbed.
        command: Command | None = None
        early: list[int] = []

        def forward(number: int, _frame: object) -> None:
            if command:
                command.send_signal(number)
            else:
                early.append(number)

        with contextlib.ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                for number in TERMINAL_SIGNALS:
                    stack.callback(signal.signal, number, signal.signal(number, forward))
                # Ctrl-Z would stop the testbed alone, and leave the command reading the terminal.
                before = signal.signal(signal.SIGTSTP, signal.SIG_IGN)
                stack.callback(signal.signal, signal.SIGTSTP, before)
            with self.attach(argv, [0, 1, 2], cwd=cwd, variables=variables) as command:
                for sent in early:
                    command.send_signal(sent)
                return command.wait()

    def stage(self, name: str) -> Path:
        """A stage's output. The folder's name is a hash of its content."""
        output = self.outputs.usable(name)
        if output is None:
            raise MachineryError(
                f"The stage {name} ({STAGES[name].title}) is missing or stale."
                f" Run `{up_command([name])}`."
            )
        return output

    def identity(self) -> dict[str, str]:
        """The tools' versions, and the hash of each built stage."""
        found = {name: self.outputs.usable(name) for name in STAGES}
        return {
            **{tool: self.base.packages[package] for tool, package in TOOLS.items()},
            **{STAGE_PREFIX + name: output.name for name, output in found.items() if output},
        }

    def scratch(self) -> contextlib.AbstractContextManager[Path]:
        """A temporary folder whose path is short enough for Unix sockets."""
        return self._started().scratch()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._link:
                self._link.close()
        self.outputs.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_environment(*, shared: bool = False, runtime: str | None = None) -> Environment:
    """The environment that `testbed up` built.

    `shared` suits short commands that come in series: they use one runtime, which ends a few
    seconds after the last of them.
    """
    runtime = runtime or bases.chosen_runtime()
    base = bases.load(runtime)
    if base is None:
        raise MachineryError(
            f"The build environment for the {runtime} runtime is not built. Run `testbed up`."
        )
    if base.recipe != bases.recipe() and not stale_allowed():
        raise MachineryError("The build environment is stale. Run `testbed up`.")
    return Environment(base, shared=shared)
