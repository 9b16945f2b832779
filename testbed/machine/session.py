"""One boot: runs the machine under gdb to its end, and gathers all that it leaves."""

import contextlib
import logging
import selectors
import socket
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from testbed.host.environment import Environment
from testbed.machine import plugin
from testbed.machine.backtrace import Backtrace, take_backtrace
from testbed.machine.gdb import Gdb, GdbError, Record
from testbed.machine.guest import CheckRoutines, Guest, Image, Observer, Report, Stop, program_file
from testbed.machine.qemu import GDB_SOCKET, PATIENCE, Qemu, command_line
from testbed.machine.watchdog import Watchdog
from testbed.model.errors import MachineryError
from testbed.model.request import RunRequest

_log = logging.getLogger(__name__)

_SYMBOL_FILE = "system.elf"


@dataclass(frozen=True)
class Outcome:
    """The raw facts of a run."""

    report: Report
    measurements: plugin.Measurements
    outputs: tuple[tuple[plugin.Output, plugin.Output], ...]
    """Each task's standard output and standard error."""
    violation: Backtrace
    """Where the task was that the audit stopped."""


@dataclass(frozen=True)
class Emulator:
    """QEMU with the plugin in it."""

    qemu: Qemu
    options: plugin.PluginOptions
    alarm: socket.socket
    """The plugin connects to this at the audit's first violation."""

    def stop_at_violation(self) -> None:
        """Answer the alarm. The plugin holds the guest until then, so its stacks stay as found."""
        with self.alarm.accept()[0]:
            self.qemu.request_stop()


@contextlib.contextmanager
def start_emulator(
    env: Environment,
    request: RunRequest,
    guest: Guest,
    image: Image,
    folder: Path,
    port: int | None = None,
    *,
    watch: bool,
) -> Iterator[Emulator]:
    """Start a paused machine, keeping sockets and the plugin's files in the scratch `folder`."""
    facts = (request.workload.name, request.scheme.name, request.board.name, request.seed)
    _log.info("booting %r: %s on %s, seed %d", *facts)
    options = plugin.PluginOptions(
        folder,
        guest.probe,
        audit=request.audit,
        watch=watch,
        notify=folder / "audit.sock",
        notify_seconds=int(PATIENCE),
        profile=request.profile,
        trace=request.trace,
        output_only=not (request.counted or request.audit or request.profile or request.trace),
    )
    command = command_line(request.board.machine, guest.boot_arguments(image))
    library = env.stage(request.board.stage("plugin")) / plugin.LIBRARY
    command += plugin.plugin_arguments(library, options)
    with (
        socket.create_server(str(options.notify), family=socket.AF_UNIX) as alarm,
        Qemu(env, command, folder, guest.find_panic, port) as qemu,
    ):
        yield Emulator(qemu, options, alarm)


def run_to_end(
    env: Environment,
    request: RunRequest,
    guest: Guest,
    image: Image,
    routines: CheckRoutines,
    folder: Path,
) -> Outcome:
    """Boot `image` and run it to its end.

    To catch a task that touches moved frames, the plugin must follow pointers from the start, which
    is slow. Few runs swap, so a run goes without that, and starts again if it comes to swapping.
    """
    # gdb gets short relative names, which need no quoting.
    (folder / _SYMBOL_FILE).symlink_to(guest.symbol_file)
    for slot, program in enumerate(image.programs):
        (folder / program_file(slot)).symlink_to(program.elf)

    def attempt(*, watch: bool) -> Outcome:
        with (
            start_emulator(env, request, guest, image, folder, watch=watch) as emulator,
            Gdb(env, folder) as gdb,
        ):
            try:
                return _Session(request, guest, routines, emulator, gdb).run()
            except GdbError:
                emulator.qemu.fail_if_ended()
                raise

    before = set(folder.iterdir())
    try:
        return attempt(watch=False)
    except _UnwatchedSwap:
        _log.info("the tasks are about to swap: starting again, with moved frames watched")
        for leftover in set(folder.iterdir()) - before:
            leftover.unlink()
        return attempt(watch=True)


class _UnwatchedSwap(Exception):
    """The tasks are about to swap, and the plugin is not watching."""


class _Session:
    def __init__(
        self,
        request: RunRequest,
        guest: Guest,
        routines: CheckRoutines,
        emulator: Emulator,
        gdb: Gdb,
    ) -> None:
        self.request = request
        self.guest = guest
        self.routines = routines
        self.emulator = emulator
        self.qemu = emulator.qemu
        self.options = emulator.options
        self.gdb = gdb
        self.violated = False

    def run(self) -> Outcome:
        observer = self._attach()
        self._continue_to_end(observer)
        violation = self._trace_violation() if self.violated else Backtrace()
        report = observer.read_report(finished=not self.violated)
        self._quit()
        outputs = tuple(
            (
                plugin.read_output(self.options, slot),
                plugin.read_output(self.options, slot, stderr=True),
            )
            for slot in range(len(report.tasks))
        )
        return Outcome(report, plugin.read_measurements(self.options), outputs, violation)

    def _attach(self) -> Observer:
        self.gdb.command(f"-file-exec-and-symbols {_SYMBOL_FILE}")
        self.qemu.await_ready()
        self.gdb.command(f"-target-select remote {GDB_SOCKET}")
        self.gdb.await_stop()
        unwatched = self.request.swaps and not (self.options.watch or self.options.output_only)
        return self.guest.observe(self.gdb, self.routines, stop_at_swap=unwatched)

    def _continue_to_end(self, observer: Observer) -> None:
        watchdog = Watchdog(self.qemu, self.guest.clock, self.request.workload.timeout)
        cause = Stop.HANDLED
        while cause is Stop.HANDLED:
            self.gdb.command("-exec-continue")
            stop = self._await_stop(watchdog)
            if "frame" not in stop:
                self.qemu.fail()
            cause = Stop.FINISHED if self.violated else observer.handle(stop)
        if cause is Stop.ABOUT_TO_SWAP:
            self._quit()
            raise _UnwatchedSwap

    def _await_stop(self, watchdog: Watchdog) -> Record:
        with selectors.PollSelector() as selector:
            selector.register(self.gdb, selectors.EVENT_READ, self.gdb.receive)
            selector.register(self.qemu.console, selectors.EVENT_READ, self.qemu.watch_console)
            selector.register(self.emulator.alarm, selectors.EVENT_READ, self._stop_at_violation)
            while (stop := self.gdb.take_stop()) is None:
                for ready, _ in selector.select(watchdog.seconds_left()):
                    ready.data()
                watchdog.check()
        return stop

    def _stop_at_violation(self) -> None:
        self.violated = True
        self.emulator.stop_at_violation()

    def _trace_violation(self) -> Backtrace:
        found = plugin.read_measurements(self.options).violation
        if found is None or found.slot is None or not found.user_mode:
            return Backtrace()
        return take_backtrace(
            self.gdb, program_file(found.slot), found.text, found.registers, self.routines.prefixes
        )

    def _quit(self) -> None:
        """End QEMU in the orderly way, in which the plugin writes its results."""
        with contextlib.suppress(GdbError):  # QEMU may hang up before it answers.
            self.gdb.console("kill")
        try:
            self.qemu.process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            raise MachineryError("QEMU does not quit") from None
