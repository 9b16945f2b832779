"""Follows a boot of Linux through gdb: takes the backtraces of faults, and reads the results."""

import os
import signal
from dataclasses import replace

from testbed.machine.backtrace import REGISTERS, Backtrace, take_backtrace
from testbed.machine.gdb import Gdb, Record
from testbed.machine.guest import CheckRoutines, Ending, Report, Stop, TaskReport, program_file
from testbed.machine.linux.listing import read_listing, split_by_task
from testbed.machine.linux.null_guard import NullGuard
from testbed.machine.qemu import GuestFailure
from testbed.model.abi import OUT_OF_STACK_SIGNAL
from testbed.model.request import RunRequest

_SIGNAL_EXIT = 128
_BOOTED = "mtss_group_create"
"""A function that runs once, after the boot and before any task."""


class LinuxObserver:
    """Linux behind the protocol `Observer`."""

    def __init__(
        self,
        gdb: Gdb,
        request: RunRequest,
        symbols: dict[str, int],
        routines: CheckRoutines,
        *,
        stop_at_swap: bool,
    ) -> None:
        self._gdb = gdb
        self._request = request
        self._symbols = symbols
        self._routines = routines
        self._guard: NullGuard | None = None
        # By slot and signal: where the first of the task's threads to die of that signal was.
        self._faults: dict[tuple[int, int], Backtrace] = {}
        if not request.board.machine.traps_null:
            self._break_at(_BOOTED, "-t")
        self._break_at("testbed_end")
        if not request.fail_fast:
            self._break_at("mtss_probe_fault")
        if stop_at_swap:
            self._break_at("mtss_probe_swap")

    def _break_at(self, symbol: str, options: str = "") -> None:
        self._gdb.command(f"-break-insert {options} *{self._symbols[symbol]:#x}")

    def handle(self, stop: Record) -> Stop:
        address = int(stop["frame"]["addr"], 16)
        if address == self._symbols["testbed_end"]:
            return Stop.FINISHED
        if address == self._symbols["mtss_probe_swap"]:
            return Stop.ABOUT_TO_SWAP
        if address == self._symbols[_BOOTED]:
            self._guard = NullGuard(self._gdb)
        elif address == self._symbols["mtss_probe_fault"]:
            self._trace_fault()
        elif self._guard and "wpt" in stop:
            self._guard.undo_store_and_crash_task()
        else:
            raise GuestFailure(f"the guest stopped unexpectedly at {address:#x}")
        return Stop.HANDLED

    def _trace_fault(self) -> None:
        saved, slot, number, text = self._gdb.registers(4)
        if (slot, number) in self._faults or slot >= len(self._request.workload.tasks):
            return
        memory = self._gdb.command(f"-data-read-memory {saved:#x} u 4 1 {REGISTERS}")["memory"]
        registers = [int(word) for word in memory[0]["data"]]
        if self._guard:
            self._guard.restore_pc(registers)
        self._faults[slot, number] = take_backtrace(
            self._gdb, program_file(slot), text, registers, self._routines.prefixes
        )

    def read_report(self, *, finished: bool) -> Report:
        workload = self._request.workload
        report = Report(
            tasks=tuple(map(self._read_task, range(len(workload.tasks)))),
            group_stats=self._gdb.fields("mtss_group_stats"),
            setup_errno=self._gdb.number("testbed_report.setup_errno"),
        )
        listing = read_listing(self._gdb) if finished and self._request.list_files else None
        if listing is None:
            return report
        written, shared = split_by_task(workload, listing)
        tasks = (replace(t, written_files=w) for t, w in zip(report.tasks, written, strict=True))
        return replace(report, tasks=tuple(tasks), shared_files=shared)

    def _read_task(self, slot: int) -> TaskReport:
        """Read init's `struct testbed_task` and the kernel's statistics."""
        task = self._gdb.fields(f"testbed_report.task[{slot}]")
        stats = self._gdb.fields(f"mtss_task_stats[{slot}]")
        status = task["wait_status"]
        return TaskReport(
            completions=task["completions"],
            ending=self._ending(slot, status, stats) if task["completions"] else None,
            stats=stats,
            start_errno=task["start_errno"],
            # An exec that finds no memory for the program is too far gone to return an error.
            maybe_not_loaded=status == signal.SIGSEGV and (slot, status) not in self._faults,
        )

    def _ending(self, slot: int, wait_status: int, stats: dict[str, int]) -> Ending:
        if os.WIFEXITED(wait_status):
            return Ending.of_exit(self._request.workload.tasks[slot], os.WEXITSTATUS(wait_status))
        number = os.WTERMSIG(wait_status)
        backtrace = self._faults.get((slot, number), Backtrace())
        # A task can send itself the signal, but it cannot raise the kernel's count.
        was_stopped = number == OUT_OF_STACK_SIGNAL and stats["out_of_stack"]
        if was_stopped or number in self._routines.stop_signals:
            code = _SIGNAL_EXIT + OUT_OF_STACK_SIGNAL
            return Ending("out-of-stack", "ran out of stack", code, backtrace)
        reason = f"killed by signal {number} ({signal.strsignal(number)})"
        return Ending("crashed", reason, _SIGNAL_EXIT + number, backtrace)
