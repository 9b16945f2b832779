"""Makes a task's frames look as they would on one stack, also from inside the kernel."""

import re

import gdb
from gdb.FrameDecorator import FrameDecorator
from gdb.unwinder import FrameId, Unwinder, register_unwinder

from mtss_gdb import processor
from mtss_gdb.tasks import OUT_OF_STACK_SIGNAL

# A task's saved registers end 8 bytes below the top of its kernel stack.
_KERNEL_STACK, _SAVED_REGISTERS = 8192, 72 + 8
_SP, _PC = 13, 15
_TRAMPOLINES = ("__morestack", "__mtss_borrow")
# testbed/machine/debug/symbols.py gives checked entries the first of these names.
_CHECK = re.compile(r"__(.+)\.body\d+_from_arm|(.+)\.check(?:\.\w+)?")


def _function_at(address):
    """Return the name of the function whose code, or whose check, is at `address`."""
    symbol = gdb.execute(f"info symbol {address:#x}", to_string=True).split()[0]
    check = _CHECK.fullmatch(symbol)
    return (check[1] or check[2] if check else symbol).partition(".")[0]


def _entering(frame):
    """Return an address in the function that `frame` is about to enter, or None."""
    if _CHECK.fullmatch(frame.name() or ""):
        return frame.pc()
    if frame.name() in _TRAMPOLINES and frame.newer() is None:
        # Until the function returns to the trampoline, lr says where the function begins.
        address = int(frame.read_register("lr")) & 0xFFFFFFFE
        return None if _function_at(address) in _TRAMPOLINES else address
    return None


def _is_hidden(frame):
    runtime = (frame.name() or "").startswith(("__morestack", "__mtss_", "mtss_probe_fault"))
    return runtime and _entering(frame) is None


def innermost_of_task():
    """Return the innermost frame that a backtrace shows."""
    frame = gdb.newest_frame()
    while _is_hidden(frame) and frame.older():
        frame = frame.older()
    return frame


def innermost_with_source():
    """Return the innermost frame of the task that has a source line and variables."""
    frame = innermost_of_task()
    while frame.older() and (
        _is_hidden(frame) or _entering(frame) or frame.find_sal().symtab is None
    ):
        frame = frame.older()
    return frame


def describe(frame):
    """Return the name that a backtrace gives `frame`."""
    address = _entering(frame)
    return _function_at(address) if address else frame.name() or "??"


def _as_return_address(pc, system_call):
    """gdb places a caller at the instruction before its pc. Make that the one that failed."""
    size = len(system_call)
    try:
        before = bytes(gdb.selected_inferior().read_memory(int(pc) - size, size)) if pc else b""
    except gdb.MemoryError:
        return pc
    return pc if before in (system_call, b"") else (pc + size).cast(pc.type)


class _KernelEntry(Unwinder):
    """Makes the task the caller of a kernel function that has no unwind tables of its own."""

    def __init__(self):
        super().__init__("mtss-kernel-entry")
        # An unwinder may not evaluate expressions: that needs the frame it is building.
        self._current = gdb.parse_and_eval("(struct task_struct **) &__current")
        self._processor = processor.connected()

    def __call__(self, pending):
        cpu = self._processor
        if cpu.is_user(pending.read_register(cpu.status)):
            return None
        faulted = pending.name() == "mtss_probe_fault"
        if faulted:
            saved = int(pending.read_register("r0"))
        elif pending.find_sal().symtab is None:
            # Not from sp: interrupt handlers run on a stack of their own.
            stack = self._current.dereference()["stack"]
            saved = int(stack) + _KERNEL_STACK - _SAVED_REGISTERS
        else:
            return None
        words = gdb.Value(saved).cast(gdb.lookup_type("unsigned int").pointer())
        values = [words[index] for index in range(len(cpu.registers))]
        if not cpu.is_user(values[-1]):  # A kernel thread.
            if pending.name() != "__irq_svc":
                return None
            # gdb would make this frame its own caller without end.
            values = [gdb.Value(word).cast(values[0].type) for word in (*[0] * 16, cpu.user_mode)]
        if faulted and pending.read_register("r2") != OUT_OF_STACK_SIGNAL:
            values[_PC] = _as_return_address(values[_PC], cpu.system_call)
        # gdb stops at a caller whose stack is lower than its callee's, so claim the lowest.
        lowest = gdb.Value(4).cast(words.type)
        caller = pending.create_unwind_info(FrameId(lowest, pending.read_register("pc")))
        for name, value in zip(cpu.registers, values, strict=True):
            caller.add_saved_register(name, value)
        for name in cpu.stack_pointers:
            caller.add_saved_register(name, values[_SP])
        return caller


class _Entering(FrameDecorator):
    """Shows a check, or its slow path, as the function that has no frame yet."""

    def _place(self):
        return gdb.find_pc_line(_entering(self.inferior_frame()))

    def function(self):
        return describe(self.inferior_frame())

    def filename(self):
        symtab = self._place().symtab
        return symtab and symtab.filename

    def line(self):
        return self._place().line or None


class _OneStack:
    """A frame filter that hides the runtime. `backtrace -no-filters` shows it."""

    name, priority, enabled = "mtss", 100, True

    def filter(self, decorators):
        for decorator in decorators:
            frame = decorator.inferior_frame()
            if not _is_hidden(frame):
                yield _Entering(decorator) if _entering(frame) else decorator
            # gdb knows of only one main, and each task has its own.
            if frame.name() == "main" and not gdb.parameter("backtrace past-main"):
                return


class _Returned(gdb.FinishBreakpoint):
    """Notes the value that a function returns to `__morestack`."""

    value = None

    def stop(self):
        _Returned.value = self.return_value
        self.enabled = False
        return False


def before_finish():
    """Have `finish` leave `__morestack` too, and so stop in the real caller."""
    _Returned.value = None
    frame = gdb.selected_frame()
    caller = frame.older()
    if caller and caller.name() == "__morestack":
        _Returned(frame, internal=True)
        caller.select()


def after_finish():
    if _Returned.value is not None:
        print(f"Value returned is ${gdb.add_history(_Returned.value)} = {_Returned.value}")


def install():
    register_unwinder(None, _KernelEntry())
    gdb.frame_filters[_OneStack.name] = _OneStack()
    for hook, function in (("hook", "before_finish"), ("hookpost", "after_finish")):
        gdb.execute(f"define {hook}-finish\npython mtss_gdb.frames.{function}()\nend")
