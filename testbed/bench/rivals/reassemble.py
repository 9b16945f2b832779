"""Writes a linked program out as assembly again, with checks put into its functions.

The relocations and the mapping symbols say which words are pointers and which are instructions,
so all else can be copied as it stands. Only code changes its size.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from testbed.analysis.decode import arm
from testbed.analysis.decode.arm_fields import Form, fields
from testbed.analysis.decode.instructions import ALWAYS, LR, PC, SP, Flow
from testbed.analysis.frames import Frame
from testbed.bench.rivals.code import Code
from testbed.bench.rivals.layout import Section
from testbed.model.errors import InputError

CONDITIONS = (*"eq ne hs lo mi pl vs vc hi ls ge lt gt le".split(), "")  # noqa: SIM905
COUNT_CHECK = "count checks"
"""Marks the first instruction of a check."""

_PRELUDE = r"""
.syntax unified
.cfi_sections .debug_frame
.macro count kind
.pushsection .rival.\kind, "R", %progbits
.word .Lcounted\@
.popsection
.Lcounted\@:
.endm
.global _start, __rival_reserve, __rival_first_chunk
"""
_UP = 1 << 23
_ADD, _SUB = 0x02800000, 0x02400000


class Relative(NamedTuple):
    """An instruction that loads from a label, or takes its address, by an offset from pc."""

    word: int
    label: str
    extra: int = 0


Line = str | Relative
"""A label, a directive that takes no room, or one word."""


def _lines() -> defaultdict[int, list[Line]]:
    return defaultdict(list)


@dataclass
class Edits:
    """What to add to the functions that came from C, each by an instruction's address."""

    reserve: int
    """Bytes at the end of a stack that the runtime keeps out of the checks' reach."""
    entry: defaultdict[int, list[Line]] = field(default_factory=_lines)
    """Runs when the function is called, and not when it loops to its first instruction."""
    before: defaultdict[int, list[Line]] = field(default_factory=_lines)
    after: defaultdict[int, list[Line]] = field(default_factory=_lines)
    instead: dict[int, list[Line]] = field(default_factory=dict)
    aside: defaultdict[int, list[Line]] = field(default_factory=_lines)
    """Goes past the end of the instruction's function."""
    extra: list[str] = field(default_factory=list)
    """Goes after all functions."""


def load_state(register: int) -> Relative:
    """Return the instruction that loads the address of the runtime's variables."""
    return Relative(0xE59F0000 | register << 12, ".Lstate")


def copy_of(code: Code, address: int, condition: int = ALWAYS) -> str:
    """Return the call, branch or return at `address`, under `condition`, to be put anywhere."""
    instruction = code.instruction(address)
    target = address + instruction.offset
    if instruction.flow in (Flow.BRANCH, Flow.CALL) and _is_text(code, target):
        return f"b{'l' * (instruction.flow is Flow.CALL)}{CONDITIONS[condition]} .L{target:x}"
    return f".inst {code.word(address) & 0x0FFFFFFF | condition << 28:#x}"


def reassemble(code: Code, edits: Edits) -> str:
    """Return the whole program. It reads its data from a file `plain.elf`, the program itself."""
    lines = [_PRELUDE, ".text", f".balign {code.layout.text.alignment}"]
    text = _Text(code, edits)
    lines += text.lines()
    lines += [*edits.extra, "__rival_reserve:", f".word {edits.reserve}"]
    for section in code.layout.data:
        lines += _data(code, section, text.entries)
    return "\n".join(lines) + "\n"


def _is_text(code: Code, address: int) -> bool:
    text = code.layout.text
    return text.address <= address < text.address + text.size


def _pointer(code: Code, place: int) -> str:
    section, value = code.layout.pointers[place], code.binary.read(place)
    if section is not code.layout.text:
        return f".4byte .Lsection{section.address:x}_{section.size} + {value - section.address}"
    inside = min(max(value & ~3, section.address), section.address + section.size - 4)
    return f".4byte .L{inside:x} + {value - inside}"


def _data(code: Code, section: Section, entries: dict[int, tuple[int, int]]) -> Iterator[str]:
    kind = ".bss" if section.offset is None else ".data" if section.writable else ".rodata"
    yield f".section {kind}"
    yield f".balign {section.alignment}"
    yield f".Lsection{section.address:x}_{section.size}:"
    position, end = section.address, section.address + section.size
    changed = sorted(at for at in (*code.layout.pointers, *entries) if position <= at < end)
    for place in [*changed, end]:
        if place > position and section.offset is None:
            yield f".space {place - position}"
        elif place > position and section.offset is not None:
            start = section.offset + position - section.address
            yield f'.incbin "plain.elf", {start}, {place - position}'
        size, value = entries.get(place, (4, 0))
        if place < end:
            yield f".fill 1, {size}, {value}" if place in entries else _pointer(code, place)
        position = place + size


class _Text:
    def __init__(self, code: Code, edits: Edits) -> None:
        self._code = code
        self._edits = edits
        self._names: set[str] = set()
        self.entries: dict[int, tuple[int, int]] = {}
        """By its address, the size and the new value of each entry of a switch's table."""

    def lines(self) -> Iterator[str]:
        code, text = self._code, self._code.layout.text
        address = text.address
        while address < text.address + text.size:
            frame = code.frames.get(address)
            name = self._name(frame) if frame else ""
            if frame:
                yield f".type {name}, %function\n{name}:"
            yield f".L{address:x}:"
            if frame and address in code.compiled:
                yield ".cfi_startproc"
                yield from self._laid_out(frame)
                yield f".cfi_endproc\n.size {name}, . - {name}"
                address = frame.function.end
            else:
                yield self._word(address)
                address += 4

    def _name(self, frame: Frame) -> str:
        name = frame.function.name
        if name in self._names:
            name += f".{frame.function.address}"
        self._names.add(name)
        return f'"{name}"'

    def _word(self, address: int) -> str:
        code = self._code
        if address in code.layout.pointers:
            return _pointer(code, address)
        if not code.is_instruction(address):
            return f".word {code.word(address):#x}"
        if code.instruction(address).flow in (Flow.BRANCH, Flow.CALL):
            return copy_of(code, address, code.instruction(address).condition)
        return f".inst {code.word(address):#x}"

    def _laid_out(self, frame: Frame) -> list[str]:
        """Lay a function out. A switch whose table cannot span it any more gets one of words."""
        instead, switches = self._edits.instead, self._code.switches
        lines, labels = _in_reach(list(self._function(frame)))
        for switch in (switches[at] for at in frame.jumps if at in switches and at not in instead):
            start = labels[f".L{switch.jump:x}"] + 8
            entries = [(labels.get(f".L{target:x}", 0) - start) // 4 for target in switch.targets]
            if not all(map(switch.can_hold, entries)):
                instead |= {at: [] for at in range(switch.load, switch.jump, 4)}
                jump = [f"ldr pc, [pc, r{switch.index_register}, lsl #2]", "nop"]
                instead[switch.jump] = [*jump, *(f".word .L{at:x}" for at in switch.targets)]
                return self._laid_out(frame)
            size = switch.entry_bytes
            self.entries |= {switch.table + i * size: (size, n) for i, n in enumerate(entries)}
        return lines

    def _function(self, frame: Frame) -> Iterator[Line]:
        code, edits, start = self._code, self._edits, frame.function.address
        places = range(start, frame.function.end, 4)
        return_slot = _return_slot(code, frame)
        depth = 0
        yield from edits.entry.get(start, ())
        yield f".Lbody{start:x}:"
        for address in places:
            if address != start:
                yield f".L{address:x}:"
            for lines, state in (
                (edits.before.get(address, ()), frame.states.get(address)),
                (edits.instead.get(address, [self._moved(frame, address)]), None),
                (edits.after.get(address, ()), frame.states.get(address + 4)),
            ):
                if state and state.depth != depth and (lines or state is frame.states.get(address)):
                    depth = state.depth
                    yield f".cfi_def_cfa_offset {depth}"
                    saved = 0 < return_slot <= depth
                    yield f".cfi_offset lr, {-return_slot}" if saved else ".cfi_restore lr"
                yield from lines
        for address in places:
            yield from edits.aside.get(address, ())

    def _moved(self, frame: Frame, address: int) -> Line:
        code, word = self._code, self._code.word(address)
        if not code.is_instruction(address):
            return self._word(address)
        instruction = code.instruction(address)
        target = address + instruction.offset
        if instruction.flow is Flow.BRANCH and target == frame.function.address:
            return f"b{CONDITIONS[instruction.condition]} .Lbody{target:x}"
        offset = _offset_from_pc(word)
        if offset is None:
            return self._word(address)
        target = address + 8 + offset
        if not frame.function.address < target < frame.function.end:
            raise InputError(f"{code.binary.describe(address)} refers to code that must not move")
        return Relative(word, f".L{target & ~3:x}", target & 3)


def _return_slot(code: Code, frame: Frame) -> int:
    """Return the depth of the word in which the function saves lr, or 0."""
    for address, _, _ in frame.uses:
        parts = code.fields(address)
        is_push = parts.rn == SP and parts.offset == parts.change == -4 * len(parts.registers)
        if is_push and not parts.loads and parts.width == 4 and LR in parts.registers:
            return frame.states[address].depth + 4
    return 0


def _offset_from_pc(word: int) -> int | None:
    """Return the constant that a load or an addition adds to pc, if `word` is one of those."""
    parts = fields(word)
    if parts.rn != PC or parts.sets_flags:
        return None
    if parts.form is Form.TRANSFER and parts.loads:
        return None if parts.is_indexed or parts.writes_back else parts.offset
    return parts.addend


def _in_reach(lines: list[Line]) -> tuple[list[str], dict[str, int]]:
    """Give each offset from pc its new value, in more words if need be. Also return the labels."""
    if any(isinstance(line, Relative) and line.label == ".Lstate" for line in lines):
        lines += [".Lstate:", ".word __rival_state"]
    sizes = [int(not isinstance(line, str) or _takes_room(line)) for line in lines]
    while True:
        places, labels, place = [], {}, 0
        for line, size in zip(lines, sizes, strict=True):
            places.append(place)
            place += 4 * size
            if isinstance(line, str) and line.endswith(":"):
                labels[line[:-1]] = place
        encoded = {
            index: _encode(line.word, labels[line.label] + line.extra - places[index] - 8)
            for index, line in enumerate(lines)
            if isinstance(line, Relative)
        }
        grown = {index: len(words) for index, words in encoded.items() if len(words) > sizes[index]}
        if not grown:
            break
        for index, size in grown.items():
            sizes[index] = size
    text: list[str] = []
    for index, line in enumerate(lines):
        if isinstance(line, Relative):
            padding = [arm.NOP] * (sizes[index] - len(encoded[index]))
            text += (f".inst {word:#x}" for word in encoded[index] + padding)
        elif line != ".Lstate:":
            text.append(line)
    return text, labels


def _takes_room(line: str) -> bool:
    return not line.endswith(":") and not line.startswith((".cfi", COUNT_CHECK))


def _encode(word: int, offset: int) -> list[int]:
    """Return `word` with another offset from pc, after the additions that it then needs."""
    parts = fields(word)
    is_addition = parts.form is Form.ARITHMETIC
    is_ldr_or_ldrb = parts.width in (1, 4) and len(parts.registers) == 1
    reach = 0 if is_addition else 0xFFF if is_ldr_or_ldrb else 0xFF
    target, base, rest = parts.rd, PC, abs(offset)
    words: list[int] = []
    while rest > reach or (is_addition and not words):
        shift = max(0, rest.bit_length() - 7) & ~1
        constant = (-shift // 2 & 15) << 8 | rest >> shift
        operation = _SUB if offset < 0 else _ADD
        words.append(parts.condition << 28 | operation | base << 16 | target << 12 | constant)
        base, rest = target, rest & (1 << shift) - 1
    if is_addition:
        return words
    kept, field_ = (0xFF70F0F0, rest >> 4 << 8 | rest & 15) if reach == 0xFF else (0xFF70F000, rest)
    return [*words, word & kept | _UP * (offset >= 0) | base << 16 | field_]
