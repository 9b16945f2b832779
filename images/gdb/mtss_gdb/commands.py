"""The `mtss` commands. gdb shows each class's docstring as its help."""

from itertools import groupby

import gdb

from mtss_gdb.tasks import kernel, occupied_stacks, stacks

_FREE_PAGE, _THREAD_STACK_PAGE = 0, 255
_SWAPPING = (
    "No page is lent: the tasks are swapping frames. Only the frames of the task that ran last are"
    " at their addresses."
)


def _print_table(rows, words):
    """Print rows whose first `words` columns are text, and whose others are numbers."""
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            f"{cell!s:{'<' if index < words else '>'}{width}}"
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        print("  ".join(cells))


class Mtss(gdb.Command):
    """Look at the tasks and their shared stacks."""

    def __init__(self):
        super().__init__("mtss", gdb.COMMAND_STACK, prefix=True)

    def invoke(self, argument, from_tty):
        if argument:
            raise gdb.GdbError(f"There is no command `mtss {argument}`; see `help mtss`.")
        gdb.execute("help mtss")


class ListTasks(gdb.Command):
    """List the tasks: state, stack size, overflows, and pages now borrowed and lent."""

    def __init__(self, tasks):
        super().__init__("mtss tasks", gdb.COMMAND_STACK)
        self._tasks = tasks

    def invoke(self, argument, from_tty):
        rows = [("task", "state", "stack", "overflows", "borrowed", "lent")]
        for task in self._tasks:
            size, borrowed, lent = (
                int(task.stats()[name]) for name in ("stack_bytes", "pages_borrowed", "pages_lent")
            )
            rows.append((task.name, task.state(), size, task.overflows(), borrowed, lent))
        _print_table(rows, words=2)


class ListPages(gdb.Command):
    """Show who holds each page of each stack, highest address first."""

    def __init__(self, tasks):
        super().__init__("mtss pages", gdb.COMMAND_STACK)
        self._tasks = tasks

    def invoke(self, argument, from_tty):
        if kernel("mtss_group")["swapping"]:
            print(_SWAPPING)
            return
        holders = {_FREE_PAGE: "not lent", _THREAD_STACK_PAGE: "a thread's stack"}
        for stack in occupied_stacks():
            name = self._tasks[int(stack["slot"])].name
            holders[int(stack["resident"]["id"])] = f"lent to {name}"
        for stack in stacks():
            base, page_size = int(stack["base"]), 1 << int(stack["shift"])
            pages = self._lendable_bytes(stack) // page_size
            lent = int(stack["lent"])
            print(f"{self._title(stack)}: {pages} pages of {page_size} bytes, {lent} lent")
            owner = stack["owner"].address
            owners = gdb.selected_inferior().read_memory(owner, pages) if pages else b""
            high = base + pages * page_size
            for owner, stretch in groupby(reversed(bytes(owners))):
                count = len(list(stretch))
                low = high - count * page_size
                holder = holders.get(owner, "changing hands")
                if owner == _FREE_PAGE and high < base + int(stack["high"]) * page_size:
                    holder = "a hole"
                print(f"  {low:#010x}-{high:#010x} {count:6}  {holder}")
                high = low

    def _lendable_bytes(self, stack):
        """A task's stack also has a header and a reserve, as much as the first one has."""
        size = int(stack["top"] - stack["base"])
        if int(stack["slot"]) >= len(self._tasks):
            return size
        first = stacks()[0]
        return size - int(first["top"] - first["base"] - self._tasks[0].stats()["stack_bytes"])

    def _title(self, stack):
        slot = int(stack["slot"])
        if slot >= len(self._tasks):
            return "the pool" if stack == kernel("mtss_group")["pool"] else "the heap"
        name = self._tasks[slot].name
        return name if stack == stacks()[slot] else f"a thread or child of {name}"


class Break(gdb.Command):
    """Stop when a task overflows, or runs out of stack.
    Usage: mtss break overflow [TASK]
           mtss break out-of-stack"""

    _EVENTS = ("overflow", "out-of-stack")

    def __init__(self, tasks, stops):
        super().__init__("mtss break", gdb.COMMAND_BREAKPOINTS)
        self._tasks = tasks
        self._stops = stops

    def invoke(self, argument, from_tty):
        self.dont_repeat()
        event, _, name = (word.strip() for word in argument.partition(" "))
        if event == "overflow":
            self._stops.break_at_overflow([self._tasks.named(name)] if name else self._tasks)
        elif event == "out-of-stack" and not name:
            self._stops.break_at_out_of_stack()
        else:
            raise gdb.GdbError("Usage: mtss break overflow [TASK], or mtss break out-of-stack")

    def complete(self, text, word):
        start = len(text) - len(word or "")
        return [event[start:] for event in self._EVENTS if event.startswith(text)]


def install(tasks, stops):
    Mtss()
    ListTasks(tasks)
    ListPages(tasks)
    Break(tasks, stops)
