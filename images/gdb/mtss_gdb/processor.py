"""What differs between the boards' processors."""

from dataclasses import dataclass

import gdb


@dataclass(frozen=True)
class Processor:
    status: str
    """The status register's name."""
    mode_mask: int
    user_mode: int
    system_call: bytes
    """The instruction. No other is shorter."""
    stack_pointers: tuple[str, ...] = ()
    """The banked registers behind sp. gdb wants one of them to equal sp in every frame."""

    @property
    def registers(self):
        """The names of those that the kernel saves, in its order."""
        return (*(f"r{number}" for number in range(13)), "sp", "lr", "pc", self.status)

    def is_user(self, status):
        return int(status) & self.mode_mask == self.user_mode


_KNOWN = (
    Processor("cpsr", 0x1F, 0x10, bytes.fromhex("000000ef")),
    # The mode is the number of the active exception. Linux runs wholly in handlers.
    Processor("xpsr", 0x1FF, 0, bytes.fromhex("00df"), ("msp", "psp")),
)


def connected():
    """Return the processor of the guest."""
    names = {register.name for register in gdb.selected_inferior().architecture().registers()}
    return next(each for each in _KNOWN if each.status in names)
