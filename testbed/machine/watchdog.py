"""Notices a guest that will never end by itself."""

import time

from testbed.machine.guest import Clock
from testbed.machine.qemu import GuestFailure, Qemu

INTERVAL = 10.0
"""Seconds of host time between looks at the guest's clock."""
_STILL_LOOKS = 2
# For the boot and for the end of the run.
GRACE_SECONDS = 10


class Watchdog:
    """The guest enforces the workload's timeout; this catches one that no longer can.

    It judges by the guest's own clock, so a slow or busy host does not set it off.
    """

    def __init__(self, qemu: Qemu, clock: Clock, timeout: float) -> None:
        self._qemu = qemu
        self._clock = clock
        self._ticks_left = (timeout + GRACE_SECONDS) * clock.ticks_per_second
        self._last: int | None = None
        self._still = 0
        self._due = time.monotonic() + INTERVAL

    def seconds_left(self) -> float:
        """Return the time until `check` has something to do."""
        return max(self._due - time.monotonic(), 0)

    def check(self) -> None:
        """Raise if the guest hangs."""
        if self.seconds_left():
            return
        now = self._qemu.read_word(self._clock.address)
        self._due = time.monotonic() + INTERVAL
        if self._last is not None:
            ticks = (now - self._last) % 2**32
            self._still = 0 if ticks else self._still + 1
            self._ticks_left -= ticks
        self._last = now
        if self._still >= _STILL_LOOKS:
            raise GuestFailure("the guest hangs: its clock has stopped")
        if self._ticks_left < 0:
            raise GuestFailure("the guest hangs: it runs on past the workload's timeout")
