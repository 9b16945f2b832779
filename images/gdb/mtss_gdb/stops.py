"""The events at which the guest stops: a crash, an overflow, a violation, the end of the run."""

import contextlib
import json
import os
import signal

import gdb

from mtss_gdb import frames, processor
from mtss_gdb.tasks import OUT_OF_STACK_SIGNAL

_QUIET = "suppress-cli-notifications"


def _register(name):
    return int(gdb.newest_frame().read_register(name)) % 2**32


class _Probe(gdb.Breakpoint):
    """A breakpoint that stops if `decide` returns a message, and shows that instead of itself."""

    def __init__(self, place, decide, internal=True):
        super().__init__(place, internal=internal)
        self.silent = True
        self.message = None
        self._decide = decide

    def stop(self):
        self.message = self._decide()
        return self.message is not None


class _NullGuard(gdb.Breakpoint):
    """Stops at a store through a null pointer, and undoes it: see machine/linux/null_guard.py."""

    message = "A task stores through a null pointer"

    def __init__(self, size):
        place = f"*(unsigned (*)[{size // 4}]) 0"
        super().__init__(place, gdb.BP_WATCHPOINT, internal=True)
        self.silent = True
        self._vectors = gdb.selected_inferior().read_memory(0, size)

    def stop(self):
        gdb.selected_inferior().write_memory(0, self._vectors)
        return True


class Stops:
    """Follows the guest, loading each task's symbols as the task starts."""

    def __init__(self, tasks, violation_file):
        self._tasks = tasks
        self._violation_file = violation_file
        self._awaited = None
        self._overflow_tasks = set()
        self._overflow_points = {}
        _Probe("*mtss_probe_exec", self._at_exec)
        _Probe("*mtss_probe_fault", self._at_crash)
        self._end = _Probe("*testbed_end", self._at_end)
        self._out_of_stack = _Probe("*mtss_probe_fault", self._at_out_of_stack)
        gdb.events.stop.connect(self._announce)
        # At a violation, the place where the processor happened to stop would only mislead.
        hush = f"gdb.set_parameter({_QUIET!r}, True) if os.path.exists({violation_file!a}) else 0"
        gdb.execute(f"define hook-stop\npython import os; {hush}\nend")

    def run_to_main(self, task, guarded_bytes):
        """Run until `task` enters main, or fails sooner. Others' failures do not stop this."""
        booted = _Probe("*mtss_group_create", lambda: "")
        gdb.execute("continue")
        booted.delete()
        if guarded_bytes:
            _NullGuard(guarded_bytes)
        self._awaited = task
        try:
            gdb.execute("continue")
        finally:
            self._awaited = None

    def break_at_out_of_stack(self):
        """Stopping there is the default. This gives the stop a number, to disable it by."""
        if self._out_of_stack.is_valid():
            self._out_of_stack.delete()
        self._out_of_stack = _Probe("*mtss_probe_fault", self._at_out_of_stack, internal=False)

    def break_at_overflow(self, tasks):
        """Stop whenever one of `tasks`, started or not, moves to another run."""
        checked = [task for task in tasks if task.overflow_offset is not None]
        if not checked:
            raise gdb.GdbError("Under this scheme a task has no checks, and so never overflows.")
        self._overflow_tasks.update(task.slot for task in checked)
        for task in checked:
            if task.text is not None:
                self._watch_overflows(task)

    def _watch_overflows(self, task):
        self._forget_overflows(task)
        self._overflow_points[task.slot] = _Probe(
            f"*{task.text + task.overflow_offset:#x}",
            lambda: f"Task {task.name} overflows",
            internal=False,
        )

    def _forget_overflows(self, task):
        point = self._overflow_points.pop(task.slot, None)
        if point is not None and point.is_valid():
            point.delete()

    def _at_exec(self):
        task = self._tasks[_register("r0")]
        self._tasks.load(task.slot, _register("r1"))
        for other in self._tasks:
            if other.text is None:
                self._forget_overflows(other)
        if task.slot in self._overflow_tasks:
            self._watch_overflows(task)
        if task is self._awaited:
            inside = f"(unsigned) $pc - {task.text:#x} < {task.size}"
            # The answer, which we drop, has the source's path, and that may not be UTF-8.
            with contextlib.suppress(UnicodeDecodeError):
                gdb.execute(f"tbreak -qualified main if {inside}", to_string=True)

    def _faulting_task(self):
        task = self._tasks[_register("r1")]
        return task if self._awaited in (None, task) else None

    def _at_crash(self):
        task, number = self._faulting_task(), _register("r2")
        if task and number != OUT_OF_STACK_SIGNAL:
            return f"Task {task.name} dies of signal {number} ({signal.strsignal(number)})"
        return None

    def _at_out_of_stack(self):
        task = self._faulting_task()
        if task and _register("r2") == OUT_OF_STACK_SIGNAL:
            return f"Task {task.name} is out of stack"
        return None

    def _at_end(self):
        # Going on would reset the machine, and cut gdb off in mid-sentence.
        gdb.execute('define hook-continue\npython raise gdb.GdbError("The run is over.")\nend')
        return "\n".join(["The run is over."] + [f"{t.name}: {t.state()}" for t in self._tasks])

    def _announce(self, event):
        if os.path.exists(self._violation_file):
            self._show_violation()
        for point in getattr(event, "breakpoints", ()):
            if point is self._end:
                print(point.message)
            elif isinstance(point, _Probe | _NullGuard) and point.message:
                _show(point.message)

    def _show_violation(self):
        """The processor has gone on by a few instructions: take it back to the offending one."""
        with open(self._violation_file, encoding="utf-8") as file:
            violation = json.load(file)
        os.remove(self._violation_file)
        gdb.set_parameter(_QUIET, False)
        cpu = processor.connected()
        if violation["registers"] and cpu.is_user(_register(cpu.status)):
            for name, value in zip(cpu.registers, violation["registers"], strict=True):
                gdb.newest_frame().select()  # A new sp can leave a caller selected.
                gdb.execute(f"set ${name} = {value:#x}")
        _show(violation["description"])


def _show(message):
    """Print `message`, and select and print the place in the task's own code."""
    print(f"\n{message}, in {frames.describe(frames.innermost_of_task())}.")
    frames.innermost_with_source().select()
    gdb.execute("frame")
