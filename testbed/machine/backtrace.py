"""Takes a task's backtrace while the guest is stopped in its kernel."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from testbed.machine.gdb import Gdb, GdbError, Record
from testbed.model.results import INNER_FRAMES, Frame

REGISTERS = 16
_LR, _PC = 14, 15
# A call through a register, by the low bit of its return address: BX in ARM state, BLX in Thumb.
# Each is its size, a mask, and what the mask leaves of it.
_POINTER_CALLS = ((4, 0x0FFFFFF0, 0x012FFF10), (2, 0xFF87, 0x4780))
_OUTER_FRAMES = 16
# A frame takes about half a millisecond. A deeper stack shows only its inner end.
_MAX_DEPTH = 5000
_CHECK = re.compile(r"(.+)\.check(\.\w+)?")


@dataclass(frozen=True)
class Backtrace:
    """A task's calls, innermost first, as they would be on one stack."""

    frames: tuple[Frame, ...] = ()
    omitted: int = 0


def take_backtrace(
    gdb: Gdb, elf: str, text: int, registers: Sequence[int], hidden: tuple[str, ...]
) -> Backtrace:
    """Unwind from r0 to r15 of a task whose program, the file `elf`, is loaded at `text`.

    Functions whose names begin with one of the `hidden` prefixes are left out.
    """
    with _as_task(gdb, elf, text, registers):
        try:
            records = _list_frames(gdb, registers)
        except GdbError:  # The stack is too damaged to follow.
            records = [{}]
        frames = _without_overflows(gdb, records, hidden)
    outer = frames[INNER_FRAMES:][-_OUTER_FRAMES:] if len(records) < _MAX_DEPTH else []
    kept = (*frames[:INNER_FRAMES], *outer)
    return Backtrace(kept, len(frames) - len(kept))


@contextlib.contextmanager
def _as_task(gdb: Gdb, elf: str, text: int, registers: Sequence[int]) -> Iterator[None]:
    """Give gdb the task's symbols and the processor its registers, then put the kernel's back."""
    kernels = gdb.registers(REGISTERS)
    gdb.console(f"add-symbol-file {elf} -o {text:#x}")
    _write_registers(gdb, registers[:REGISTERS])
    yield
    _write_registers(gdb, kernels)
    gdb.console("remove-symbol-file -a _start")


def _write_registers(gdb: Gdb, values: Sequence[int]) -> None:
    pairs = " ".join(f"{number} {value:#x}" for number, value in enumerate(values))
    gdb.command(f"-data-write-register-values x {pairs}")
    gdb.console("maintenance flush register-cache")


def _list_frames(gdb: Gdb, registers: Sequence[int]) -> list[Record]:
    innermost = gdb.command("-stack-info-frame")["frame"]
    lost = []
    if innermost.get("func", "??") == "??":
        # No code is here. If a call through a pointer led here, go on from that call.
        lost = [innermost]
        size, mask, pattern = _POINTER_CALLS[registers[_LR] & 1]
        call = (registers[_LR] & ~1) - size
        if gdb.number(f"*(unsigned *) {call:#x}") & mask != pattern:
            return lost
        _write_registers(gdb, [*registers[:_PC], call])
    records = gdb.command(f"-stack-list-frames 0 {_MAX_DEPTH - 1}")["stack"]
    # A thread's outermost function returns to 0.
    return lost + [record for record in records if int(record["addr"], 16)]


def _without_overflows(gdb: Gdb, records: list[Record], hidden: tuple[str, ...]) -> list[Frame]:
    """Drop the frames of the checks' routines, and let a check stand for its function."""
    frames = []
    for record in records:
        name, line = record.get("func", "??"), record.get("line")
        if check := _CHECK.fullmatch(name):
            frames.append(_definition(gdb, check[1]))
        elif not name.startswith(hidden):
            frames.append(Frame(name, record.get("file"), int(line) if line else None))
    return frames


def _definition(gdb: Gdb, symbol: str) -> Frame:
    function = symbol.partition(".")[0]  # GCC's copies are called f.part.0, f.isra.0 and so on.
    found = gdb.command(f'-symbol-info-functions --name "^{function}$"')["symbols"]
    places = [
        Frame(function, file["filename"], int(entry["line"]))
        for file in found.get("debug", ())
        for entry in file["symbols"]
        if "line" in entry
    ]
    return places[0] if len(places) == 1 else Frame(function)
