"""Makes a task's frames look as they would on one stack, also from inside the kernel."""

import re

import gdb
from gdb.FrameDecorator import FrameDecorator
from gdb.unwinder import FrameId, Unwinder, register_unwinder

REGISTERS = (*(f"r{number}" for number in range(13)), "sp", "lr", "pc", "cpsr")
MODE_MASK, USER_MODE, SUPERVISOR_MODE = 0x1F, 0x10, 0x13

# A task's saved registers end 8 bytes below the top of its kernel stack.
_KERNEL_STACK, _SAVED_REGISTERS = 8192, 72 + 8
_CALLED_BY_CHECKS = ("__morestack", "__mtss_borrow")
# testbed/debug/symbols.py gives checked entries the first of these names.
_CHECK = re.compile(r"__(.+)_from_arm|(.+)\.check(?:\.\w+)?")


def _checked_function(frame):
    """Return the function whose check `frame` is running, or None."""
    match = _CHECK.fullmatch(frame.name() or "")
    if match:
        return (match[1] or match[2]).partition(".")[0]
    callee = frame.newer()
    return frame.name() if callee and callee.name() in _CALLED_BY_CHECKS else None


def _is_runtime(frame):
    name = frame.name() or ""
    return name in _CALLED_BY_CHECKS or name.startswith("__mtss_") or name == "mtss_probe_fault"


def innermost_of_task():
    """Return the innermost frame that a backtrace shows."""
    frame = gdb.newest_frame()
    while _is_runtime(frame) and frame.older():
        frame = frame.older()
    return frame


def describe(frame):
    """Return the name that a backtrace gives `frame`."""
    return _checked_function(frame) or frame.name() or "??"


class _KernelEntry(Unwinder):
    """Makes the task the caller of a kernel function that has no unwind tables of its own."""

    def __init__(self):
        super().__init__("mtss-kernel-entry")

    def __call__(self, pending):
        if int(pending.read_register("cpsr")) & MODE_MASK != SUPERVISOR_MODE:
            return None
        if pending.name() == "mtss_probe_fault":
            saved = int(pending.read_register("r0"))
        elif pending.find_sal().symtab is None:
            top = (int(pending.read_register("sp")) | _KERNEL_STACK - 1) + 1
            saved = top - _SAVED_REGISTERS
        else:
            return None
        words = gdb.Value(saved).cast(gdb.lookup_type("unsigned int").pointer())
        values = [words[index] for index in range(len(REGISTERS))]
        if int(values[-1]) & MODE_MASK != USER_MODE:  # A kernel thread.
            return None
        # gdb stops at a caller whose stack is lower than its callee's, so claim the lowest.
        lowest = gdb.Value(4).cast(words.type)
        caller = pending.create_unwind_info(FrameId(lowest, pending.read_register("pc")))
        for name, value in zip(REGISTERS, values, strict=True):
            caller.add_saved_register(name, value)
        return caller


class _Check(FrameDecorator):
    def function(self):
        return describe(self.inferior_frame())


class _OneStack:
    """A frame filter that hides the runtime. `backtrace -no-filters` shows it."""

    name, priority, enabled = "mtss", 100, True

    def filter(self, decorators):
        for decorator in decorators:
            frame = decorator.inferior_frame()
            if _is_runtime(frame):
                continue
            if not _checked_function(frame):
                yield decorator
            elif frame == innermost_of_task():  # Its function has no frame yet.
                yield _Check(decorator)


class _Returned(gdb.FinishBreakpoint):
    """Notes the value that a function returns to `__morestack`."""

    value = None

    def stop(self):
        _Returned.value = self.return_value
        self.enabled = False
        return False


def before_finish():
    """Have `finish` leave the overflow's frames too, and so stop in the real caller."""
    _Returned.value = None
    frame = gdb.selected_frame()
    caller = frame.older()
    if caller and caller.name() == "__morestack" and frame.type() == gdb.NORMAL_FRAME:
        _Returned(frame, internal=True)
        frame = caller
    while frame.name() in _CALLED_BY_CHECKS and frame.older():
        frame = frame.older()
    frame.select()


def after_finish():
    if _Returned.value is not None:
        print(f"Value returned is ${gdb.add_history(_Returned.value)} = {_Returned.value}")


def install():
    register_unwinder(None, _KernelEntry())
    gdb.frame_filters[_OneStack.name] = _OneStack()
    for hook, function in (("hook", "before_finish"), ("hookpost", "after_finish")):
        gdb.execute(f"define {hook}-finish\npython mtss_gdb.frames.{function}()\nend")
