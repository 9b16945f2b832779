"""Turns a store through a null pointer into a crash of the task that made it.

With no MMU nothing stops that store, and the exception vectors are at address 0: left alone, it
would go unnoticed or bring the kernel down.
"""

from testbed.machine.gdb import Gdb

GUARDED_BYTES = 1024

_PC, _INSTRUCTION = 15, 4
_MODE_MASK, _USER_MODE = 0x1F, 0x10


class NullGuard:
    """A watchpoint on the first bytes of memory."""

    def __init__(self, gdb: Gdb) -> None:
        """Start to watch. The kernel must have installed its vectors."""
        self._gdb = gdb
        self._store: int | None = None
        memory = gdb.command(f"-data-read-memory-bytes 0 {GUARDED_BYTES}")["memory"]
        self._vectors = memory[0]["contents"]
        self._watch()

    def _watch(self) -> None:
        watch = self._gdb.command(f'-break-watch "*(unsigned (*)[{GUARDED_BYTES // 4}]) 0"')
        self._number = watch["wpt"]["number"]

    def undo_store_and_crash_task(self) -> None:
        """Undo the store that has just stopped the guest, and send its task to 0, for a SIGSEGV."""
        self._gdb.command(f"-break-delete {self._number}")
        self._gdb.command(f"-data-write-memory-bytes 0 {self._vectors}")
        self._watch()
        if self._gdb.number("$cpsr") & _MODE_MASK == _USER_MODE:
            self._store = self._gdb.number("$pc") - _INSTRUCTION
            self._gdb.command(f"-data-write-register-values x {_PC} 0")

    def restore_pc(self, registers: list[int]) -> None:
        """Put the place of the store back into the registers of a task that died of it."""
        if self._store is not None and registers[_PC] == 0:
            registers[_PC], self._store = self._store, None
