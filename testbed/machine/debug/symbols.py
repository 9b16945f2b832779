"""Prepares a program's symbols for an interactive gdb."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from elftools.elf.elffile import ELFFile
from elftools.elf.sections import Symbol, SymbolTableSection

from testbed.host.environment import Environment
from testbed.model.abi import ENTER_AND_COMMIT, PROGRAM_SYMBOL
from testbed.model.errors import MachineryError

_ENTRY_CHECK = re.compile(r"(.+)\.check(\.[0-9a-f]{8})?")
_LINE_RECORD = re.compile(rb" \d+ +(0x[0-9a-f]+)\b")
_THUMB = 1
"""The bit that marks the address of Thumb code."""


@dataclass(frozen=True)
class TaskSymbols:
    """What images/gdb/mtss_gdb/tasks.py needs to know of a task."""

    name: str
    elf: str
    size: int
    """The bytes that the loaded program covers."""
    overflow_offset: int | None
    """The first instruction after a move to another segment; None in a program without checks."""


def prepare_symbols(env: Environment, name: str, elf: Path, copy: Path) -> TaskSymbols:
    """Write `copy`: the program `elf`, with its checked entries renamed so that `step` works.

    gdb steps over code that has no source lines, unless it is a veneer named `__x_from_arm`: then
    it runs on to the symbol `x`. Each check becomes a veneer for its function's first statement.
    """
    with elf.open("rb") as file:
        program = ELFFile(file)
        table = program.get_section_by_name(".symtab")
        symbols = list(table.iter_symbols()) if isinstance(table, SymbolTableSection) else []
        segments = list(program.iter_segments("PT_LOAD"))
        size = max(segment["p_vaddr"] + segment["p_memsz"] for segment in segments)
        text = next(each["sh_addr"] for each in program.iter_sections() if each.name == ".text")
        overflow_offset = _overflow_offset(program, symbols)

    bodies = _first_statements(env, elf)
    options: list[str] = []
    for check, (function, address) in _entry_checks(symbols).items():
        if address in bodies:
            body = f"{function}.body{len(options)}"
            options.append(
                f"--redefine-sym={check}=__{body}_from_arm"
                f" --add-symbol={body}=.text:{bodies[address] - text},local\n"
            )
    listed = copy.with_suffix(".options")
    listed.write_text("".join(options), encoding="utf-8")
    _run_tool(env, "objcopy", f"@{listed}", elf, copy)
    return TaskSymbols(name, str(copy), size, overflow_offset)


def _run_tool(env: Environment, tool: str, *arguments: str | Path) -> bytes:
    done = env.run([f"arm-none-eabi-{tool}", *arguments])
    if done.returncode:
        raise MachineryError(f"{tool} failed: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout


def _entry_checks(symbols: list[Symbol]) -> dict[str, tuple[str, int]]:
    """Return, by the symbol of each checked entry, its function's name and address."""
    addresses = defaultdict(list)
    for symbol in symbols:
        addresses[symbol.name].append(symbol["st_value"] & ~_THUMB)
    checks = {}
    for symbol in symbols:
        match = _ENTRY_CHECK.fullmatch(symbol.name)
        if match and (places := addresses.get(match[1])):
            # Static functions may share a name; a check usually lies just before its own.
            end = (symbol["st_value"] & ~_THUMB) + symbol["st_size"]
            if end in places or len(places) == 1:
                checks[symbol.name] = (match[1], end if end in places else places[0])
    return checks


def _first_statements(env: Environment, elf: Path) -> dict[int, int]:
    """Map a function's address to that of its second line record, where gdb ends the prologue."""
    # pyelftools would take seconds over the libc's tables.
    table = _run_tool(env, "readelf", "--wide", "--debug-dump=decodedline", elf)
    addresses = [int(address, 16) for address in _LINE_RECORD.findall(table)]
    return dict(reversed(list(pairwise(addresses))))


def _overflow_offset(program: ELFFile, symbols: list[Symbol]) -> int | None:
    for symbol in symbols:
        if symbol.name == PROGRAM_SYMBOL and symbol["st_size"]:
            section = program.get_section(symbol["st_shndx"])
            start = symbol["st_value"] - section["sh_addr"]
            move_bytes = 2 if program["e_entry"] & _THUMB else 4
            return int(sum(ENTER_AND_COMMIT.unpack_from(section.data(), start))) + move_bytes
    return None
