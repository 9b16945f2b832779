"""The errors that reach users, each with its exit code."""


class TestbedError(Exception):
    """A failure whose message names the cause and, where there is one, the fix."""

    __test__ = False  # Not a test class, whatever pytest makes of the name.
    exit_code = 1


class InputError(TestbedError):
    """Wrong usage or input, compile and link errors included."""

    exit_code = 2


class MachineryError(TestbedError):
    """The testbed's own machinery failed: a runtime, a build stage, QEMU, gdb or the kernel."""

    exit_code = 3
