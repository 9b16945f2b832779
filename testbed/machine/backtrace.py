"""Takes a task's backtrace while the guest is stopped in its kernel."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from testbed.machine.gdb import Gdb, GdbError, Record
from testbed.results import INNER_FRAMES, Frame

REGISTERS = 16
_LR, _PC, _INSTRUCTION = 14, 15, 4
_BX, _BX_MASK = 0x012FFF10, 0x0FFFFFF0
_OUTER_FRAMES = 16
# Each frame costs gdb a read of the guest's memory. A deeper stack shows only its inner end.
_MAX_DEPTH = 5000
_CALLED_BY_CHECKS = ("__morestack", "__mtss_borrow")
_CHECK = re.compile(r"(.+)\.check(\.\w+)?")


@dataclass(frozen=True)
class Backtrace:
    """A task's calls, innermost first, as they would be on one stack."""

    frames: tuple[Frame, ...] = ()
    omitted: int = 0


def take_backtrace(gdb: Gdb, elf: str, text: int, registers: Sequence[int]) -> Backtrace:
    """Unwind from r0 to r15 of a task whose program, the file `elf`, is loaded at `text`."""
    with _as_task(gdb, elf, text, registers):
        try:
            records = _list_frames(gdb, registers)
        except GdbError:  # The stack is too damaged to follow.
            records = [{}]
        frames = _without_overflows(gdb, records)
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
        call = registers[_LR] - _INSTRUCTION
        if gdb.number(f"*(unsigned *) {call:#x}") & _BX_MASK != _BX:
            return lost
        _write_registers(gdb, [*registers[:_PC], call])
    return [*lost, *gdb.command(f"-stack-list-frames 0 {_MAX_DEPTH - 1}")["stack"]]


def _without_overflows(gdb: Gdb, records: list[Record]) -> list[Frame]:
    """Drop the runtime's frames, and the checks that called it."""
    frames: list[Frame] = []
    callee = ""
    for record in records:
        name = record.get("func", "??")
        check = _CHECK.fullmatch(name)
        if name in _CALLED_BY_CHECKS or name.startswith("__mtss_"):
            pass
        elif not check and callee not in _CALLED_BY_CHECKS:
            frames.append(_frame(name, record))
        elif not frames:  # The function has not been entered: its check stands for it.
            frames.append(_definition(gdb, check[1]) if check else _frame(name, record))
        callee = name
    return frames


def _frame(function: str, record: Record) -> Frame:
    line = record.get("line")
    return Frame(function, record.get("file"), int(line) if line else None)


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
