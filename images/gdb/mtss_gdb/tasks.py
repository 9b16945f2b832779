"""The workload's tasks, where their programs are loaded, and what the kernel knows of them."""

import os
import signal

import gdb

OUT_OF_STACK_SIGNAL = 16


def kernel(name):
    """Return a kernel variable, whichever program the selected frame is in."""
    vmlinux = gdb.objfiles()[0]
    return (vmlinux.lookup_global_symbol(name) or vmlinux.lookup_static_symbol(name)).value()


def linked(first):
    """Yield the nodes of a kernel list that is linked through `next`."""
    while first:
        yield first
        first = first["next"]


def stacks():
    """Return the share group's stacks, the pool and those on the heap included."""
    return list(linked(kernel("mtss_group")["stacks"]))


def occupied_stacks():
    """Return those whose `resident` is a task, a thread or a child."""
    return [stack for stack in stacks() if stack["resident"]["id"]]


def _quoted(path):
    return '"' + path.replace("\\", "\\\\").replace('"', '\\"') + '"'


class Task:
    """One slot. Its fields come from testbed/machine/debug/debugger.py."""

    def __init__(self, slot, settings):
        self.slot = slot
        self.name = settings["name"]
        self.elf = settings["elf"]
        self.size = settings["size"]
        self.overflow_offset = settings["overflow_offset"]
        self.exit_codes = settings["exit_codes"]
        self.text = None
        self.started = False

    def holds(self, address):
        return self.text is not None and self.text <= address < self.text + self.size

    def load(self, text):
        gdb.execute(f"add-symbol-file {_quoted(self.elf)} -o {text:#x}", to_string=True)
        self.text = text
        self.started = True

    def unload(self):
        gdb.execute(f"remove-symbol-file {_quoted(self.elf)}", to_string=True)
        self.text = None

    def members(self):
        return [stack["resident"] for stack in occupied_stacks() if stack["slot"] == self.slot]

    def stats(self):
        return kernel("mtss_task_stats")[self.slot]

    def overflows(self):
        """The kernel's count, and the moves that it has yet to hear of from a running member."""
        word = gdb.lookup_type("unsigned int").pointer()
        unheard = (
            each["program"]["current_state"].cast(word).dereference()
            for each in self.members()
            if each["running"]
        )
        return (int(self.stats()["overflows"]) + sum(map(int, unheard))) % (1 << 32)

    def state(self):
        """Return how the task ended, or what it is doing."""
        report = kernel("testbed_report")["task"][self.slot]
        if report["completions"]:
            return self._ending(int(report["wait_status"]))
        mine = self.members()
        if not mine:
            return "stopped" if self.started else "not started"
        if any(each["running"] for each in mine):
            return "running"
        if self.holds(gdb.newest_frame().pc()):
            return "running"
        return "ready" if any(each["thread"]["__state"] == 0 for each in mine) else "blocked"

    def _ending(self, status):
        if os.WIFEXITED(status):
            code = os.WEXITSTATUS(status)
            return "ok" if code in self.exit_codes else f"failed (exit code {code})"
        if os.WTERMSIG(status) == OUT_OF_STACK_SIGNAL and self.stats()["out_of_stack"]:
            return "out-of-stack"
        return f"crashed ({signal.strsignal(os.WTERMSIG(status))})"


class Tasks(list):
    """The tasks, by slot."""

    def __init__(self, settings):
        super().__init__(Task(slot, each) for slot, each in enumerate(settings))

    def named(self, name):
        for task in self:
            if task.name == name:
                return task
        raise gdb.GdbError(f"There is no task {name!r}; see `mtss tasks`.")

    def load(self, slot, text):
        """Load a task's symbols, in place of those of any program whose memory it took over."""
        task = self[slot]
        for other in self:
            if other.text is None:
                continue
            if other is task or other.holds(text) or text <= other.text < text + task.size:
                other.unload()
        task.load(text)
