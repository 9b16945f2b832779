"""One boot: runs the machine under gdb to its end, and gathers all that it leaves."""

import contextlib
import selectors
import socket
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from testbed.host.environment import Environment
from testbed.machine import plugin
from testbed.machine.backtrace import REGISTERS, Backtrace, take_backtrace
from testbed.machine.gdb import Gdb, GdbError, Record
from testbed.machine.image import Image
from testbed.machine.kernel import BOOTED, Report, kernel_symbols, read_listing, read_report
from testbed.machine.null_guard import NullGuard
from testbed.machine.qemu import GDB_SOCKET, PATIENCE, GuestFailure, Qemu, command_line
from testbed.machine.watchdog import Watchdog
from testbed.model.errors import MachineryError
from testbed.model.request import RunRequest


@dataclass(frozen=True)
class Outcome:
    """The raw facts of a run."""

    report: Report
    measurements: plugin.Measurements
    outputs: tuple[tuple[plugin.Output, plugin.Output], ...]
    """Each task's standard output and standard error."""
    faults: dict[tuple[int, int], Backtrace]
    """By slot and signal: where the first of the task's threads to die of that signal was."""
    violation: Backtrace
    """Where the task was that the audit stopped."""
    listing: dict[bytes, str] | None = None
    """The digest of each file in the tasks' folders, where init listed them."""


@dataclass(frozen=True)
class Machine:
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
def start_machine(
    env: Environment,
    request: RunRequest,
    image: Image,
    folder: Path,
    port: int | None = None,
    *,
    watch: bool,
) -> Iterator[Machine]:
    """Start a paused machine, keeping sockets and the plugin's files in the scratch `folder`."""
    kernel = env.stage(request.board.kernel_stage)
    options = plugin.PluginOptions(
        folder,
        kernel_symbols(kernel)["mtss_probe"],
        audit=request.audit,
        watch=watch,
        notify=folder / "audit.sock",
        notify_seconds=int(PATIENCE),
        profile=request.profile,
        trace=request.trace,
        output_only=not (request.counted or request.audit or request.profile or request.trace),
    )
    command = command_line(request.board, kernel, image.root)
    library = env.stage(request.board.stage("plugin")) / plugin.LIBRARY
    command += plugin.plugin_arguments(library, options)
    with (
        socket.create_server(str(options.notify), family=socket.AF_UNIX) as alarm,
        Qemu(env, command, folder, port) as qemu,
    ):
        yield Machine(qemu, options, alarm)


def run_machine(env: Environment, request: RunRequest, image: Image, folder: Path) -> Outcome:
    """Boot `image` and run it to its end.

    To catch a task that touches moved frames, the plugin must follow pointers from the start, which
    is slow. Few runs swap, so a run goes without that, and starts again if it comes to swapping.
    """
    kernel = env.stage(request.board.kernel_stage)
    # gdb gets short relative names, which need no quoting.
    (folder / "vmlinux").symlink_to(kernel / "vmlinux")
    for slot, program in enumerate(image.programs):
        (folder / _elf_name(slot)).symlink_to(program.elf)
    before = set(folder.iterdir())
    try:
        return _boot(env, request, image, folder, watch=False)
    except _UnwatchedSwap:
        for leftover in set(folder.iterdir()) - before:
            leftover.unlink()
        return _boot(env, request, image, folder, watch=True)


class _UnwatchedSwap(Exception):
    """The tasks are about to swap, and the plugin is not watching."""


def _boot(
    env: Environment, request: RunRequest, image: Image, folder: Path, *, watch: bool
) -> Outcome:
    symbols = kernel_symbols(env.stage(request.board.kernel_stage))
    with (
        start_machine(env, request, image, folder, watch=watch) as machine,
        Gdb(env, folder) as gdb,
    ):
        try:
            return _Session(request, symbols, machine, gdb).run()
        except GdbError:
            machine.qemu.fail_if_ended()
            raise


def _elf_name(slot: int) -> str:
    return f"task-{slot}.elf"


class _Session:
    def __init__(
        self, request: RunRequest, symbols: dict[str, int], machine: Machine, gdb: Gdb
    ) -> None:
        self.request = request
        self.symbols = symbols
        self.machine = machine
        self.qemu = machine.qemu
        self.options = machine.options
        self.gdb = gdb
        self.violated = False
        self.faults: dict[tuple[int, int], Backtrace] = {}

    def run(self) -> Outcome:
        self._attach()
        self._run_to_end()
        violation = self._trace_violation() if self.violated else Backtrace()
        slots = range(len(self.request.workload.tasks))
        report = read_report(self.gdb, len(slots))
        listed = self.request.list_files and not self.violated
        listing = read_listing(self.gdb) if listed else None
        self._quit()
        outputs = tuple(
            (
                plugin.read_output(self.options, slot),
                plugin.read_output(self.options, slot, stderr=True),
            )
            for slot in slots
        )
        measurements = plugin.read_measurements(self.options)
        return Outcome(report, measurements, outputs, self.faults, violation, listing)

    def _attach(self) -> None:
        self.gdb.command("-file-exec-and-symbols vmlinux")
        self.qemu.await_ready()
        self.gdb.command(f"-target-select remote {GDB_SOCKET}")
        self.gdb.await_stop()
        if not self.request.board.traps_null:
            self._break_at(BOOTED, "-t")
        self._break_at("testbed_end")
        if not self.request.fail_fast:
            self._break_at("mtss_probe_fault")
        if self.request.swaps and not (self.options.watch or self.options.output_only):
            self._break_at("mtss_probe_swap")

    def _break_at(self, symbol: str, options: str = "") -> None:
        self.gdb.command(f"-break-insert {options} *{self.symbols[symbol]:#x}")

    def _run_to_end(self) -> None:
        watchdog = Watchdog(self.qemu, self.symbols["jiffies"], self.request.workload.timeout)
        guard = None
        while True:
            self.gdb.command("-exec-continue")
            stop = self._await_stop(watchdog)
            if "frame" not in stop:
                self.qemu.fail()
            address = int(stop["frame"]["addr"], 16)
            if self.violated or address == self.symbols["testbed_end"]:
                return
            if address == self.symbols[BOOTED]:
                guard = NullGuard(self.gdb)
            elif address == self.symbols["mtss_probe_fault"]:
                self._trace_fault(guard)
            elif address == self.symbols["mtss_probe_swap"]:
                self._quit()
                raise _UnwatchedSwap
            elif guard and "wpt" in stop:
                guard.punish()
            else:
                raise GuestFailure(f"the guest stopped unexpectedly at {address:#x}")

    def _await_stop(self, watchdog: Watchdog) -> Record:
        with selectors.PollSelector() as selector:
            selector.register(self.gdb, selectors.EVENT_READ, self.gdb.receive)
            selector.register(self.qemu.console, selectors.EVENT_READ, self.qemu.watch_console)
            selector.register(self.machine.alarm, selectors.EVENT_READ, self._stop_at_violation)
            while (stop := self.gdb.take_stop()) is None:
                for ready, _ in selector.select(watchdog.seconds_left()):
                    ready.data()
                watchdog.check()
        return stop

    def _stop_at_violation(self) -> None:
        self.violated = True
        self.machine.stop_at_violation()

    def _trace_fault(self, guard: NullGuard | None) -> None:
        saved, slot, number, text = self.gdb.registers(4)
        if (slot, number) in self.faults or slot >= len(self.request.workload.tasks):
            return
        memory = self.gdb.command(f"-data-read-memory {saved:#x} u 4 1 {REGISTERS}")["memory"]
        registers = [int(word) for word in memory[0]["data"]]
        if guard:
            guard.restore_pc(registers)
        self.faults[slot, number] = take_backtrace(self.gdb, _elf_name(slot), text, registers)

    def _trace_violation(self) -> Backtrace:
        found = plugin.read_measurements(self.options).violation
        if found is None or found.slot is None or not found.user_mode:
            return Backtrace()
        return take_backtrace(self.gdb, _elf_name(found.slot), found.text, found.registers)

    def _quit(self) -> None:
        """End QEMU in the orderly way, in which the plugin writes its results."""
        with contextlib.suppress(GdbError):  # QEMU may hang up before it answers.
            self.gdb.console("kill")
        try:
            self.qemu.process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            raise MachineryError("QEMU does not quit") from None
