"""Compares the Thumb decoder with objdump's account of the same instructions."""

import re
from collections.abc import Iterator
from pathlib import Path

from testbed.analysis.decode import operations as op
from testbed.analysis.decode.instructions import LR, PC, SP
from testbed.analysis.decode.thumb_operations import operation
from tools.conformance.bounds import stock

_LINE = re.compile(
    r"^ *([0-9a-f]+):\t([0-9a-f]{4})(?: ([0-9a-f]{4}))? *\t([a-z][\w.]*)\t?([^@;<]*)"
)
_NAMES = {f"r{number}": number for number in range(16)}
_NAMES |= {"sb": 9, "sl": 10, "fp": 11, "ip": 12, "sp": SP, "lr": LR, "pc": PC}
_REGISTER = re.compile(rf"\b({'|'.join(_NAMES)})\b")
_CONDITIONS = "eq|ne|cs|cc|mi|pl|vs|vc|hi|ls|ge|lt|gt|le"
_NO_EFFECT = re.compile("cmp|cmn|tst|teq|it|nop|pl[di]|[di][ms]b|wf[ie]|sev|yield|cps|clrex|sg")
_OTHER_COPROCESSOR = re.compile("(ld|st)(f[ep]|c2)|f(ld|st)m")
"""libgcc's unwinder has instructions of older processors, which no Cortex-M runs."""
_OPERATORS = {"+": "add", "-": "sub", "from": "rsb|neg|mvn", "*": "mul", "&": "and|uxt", "|": "orr"}
_OPERATORS |= {"&~": "bic|bfc", "<<": "lsl|mov", ">>": "lsr|mov", "asr": "asr|mov", "top": "movt"}
_MASK, _MOV_R8_R8 = 0xFFFFFFFF, 0x46C0


def disagreements(elf: Path, seen: set[int]) -> list[str]:
    """Return each instruction that is decoded otherwise. `seen` has the opcodes already tried."""
    found = []
    for line in stock.run(["arm-none-eabi-objdump", "-d", elf], elf.parent).stdout.splitlines():
        if match := _LINE.match(line):
            address, first, second, mnemonic, text = match.groups()
            opcode = int(first + (second or ""), 16)
            if opcode not in seen and not _OTHER_COPROCESSOR.match(mnemonic):
                seen.add(opcode)
                wrong = list(_faults(int(address, 16), opcode, mnemonic, text.strip()))
                found += [f"{line.strip()}: {', '.join(wrong)}"] if wrong else []
    return found


def _faults(address: int, opcode: int, mnemonic: str, text: str) -> Iterator[str]:
    kind, parts, size, *_ = operation(opcode)
    name = mnemonic.partition(".")[0]
    if opcode == _MOV_R8_R8:
        name, text = "mov", "r8, r8"
    if size != (4 if opcode >> 16 else 2):
        yield "size"
    if expected := _control(name):
        if kind != expected:
            yield "flow"
        elif kind in (op.BRANCH, op.CALL) and (address + parts[0]) & _MASK != int(
            text.split()[-1], 16
        ):
            yield "target"
        elif kind == op.CALL_REGISTER and parts != (_NAMES[text],):
            yield "register"
        return
    named = [_NAMES[each] for each in _REGISTER.findall(text)]
    read, written = map(set, op.registers_of(kind, parts))
    if kind >= op.BRANCH:
        yield "flow"
    elif written != _written(name, text, named):
        yield "registers written"
    elif not _NO_EFFECT.match(name) and read | written != {*named, *_implied(name, text, named)}:
        yield "registers read"
    elif kind in (op.LOAD, op.STORE):
        if (parts[1], parts[3], parts[4]) != _access(name, text):
            yield "address"
    elif not _has_same_arithmetic(kind, parts, name, text):
        yield "arithmetic"


def _control(name: str) -> int | None:
    for pattern, kind in (
        (rf"b({_CONDITIONS})?|cbn?z", op.BRANCH),
        (rf"bl({_CONDITIONS})?", op.CALL),
        (rf"blx(ns)?({_CONDITIONS})?", op.CALL_REGISTER),
        (r"tb[bh]\w*", op.TABLE_BRANCH),
        (r"svc\w*", op.SYSTEM_CALL),
        ("bkpt", op.BREAKPOINT),
        ("udf", op.TRAP),
    ):
        if re.fullmatch(pattern, name):
            return kind
    return None


def _implied(name: str, text: str, named: list[int]) -> set[int]:
    if re.match("v?(push|pop)", name):
        return {SP}
    return {PC} if name.startswith("bx") else set()


def _written(name: str, text: str, named: list[int]) -> set[int]:
    before, _, inside = text.partition("[") if not name.startswith("vmov") else (text, "", "")
    moved = {_NAMES[each] for each in _REGISTER.findall(before)}
    writes_back = "!" in text or bool(re.search(r"\], *#", text))
    if re.match("v?(push|pop)", name):
        return {SP} | (moved if name.startswith("pop") else set())
    if re.match("v?(ld|st)m", name):
        return set(named[1:] if name.startswith("ldm") else ()) | set(named[:writes_back])
    if inside:
        base = {_NAMES[_REGISTER.findall(inside)[0]]} if writes_back else set()
        if re.match("st[rl]ex", name):
            return {named[0]}
        return base | (moved if name.startswith("ld") else set())
    if name.startswith("v"):
        return set(named) if _REGISTER.match(text) else set()
    if _NO_EFFECT.match(name) or name.startswith("msr"):
        return set()
    if name.startswith("bx"):
        return {PC}
    return set(named[: 2 if re.match("[su]m(ull|l[as]l|aal)|smlsld", name) else 1])


def _access(name: str, text: str) -> tuple[int, int, int | None]:
    """Return the offset, the width of each register, and the change of the base."""
    if listed := re.search(r"\{(.*)\}", text):
        count = 0
        for item in listed[1].split(", "):
            ends = [int(end[1:]) for end in item.split("-")] if "-" in item else [0]
            count += (ends[-1] - ends[0] + 1) * (2 if item[0] == "d" else 1)
        change = 4 * count * (-1 if re.search("push|mdb", name) else 1)
        return min(change, 0), 4, change if "!" in text or text[0] == "{" else None
    number = int(found[1]) if (found := re.search(r"#(-?\d+)", text)) else 0
    bare = re.sub(rf"({_CONDITIONS})$", "", name) if not re.fullmatch("ldrs[bh]", name) else name
    suffix = re.sub("^v?(ld|st)[ral](ex)?|t$", "", bare)
    width = {"b": 1, "h": 2, "sb": -1, "sh": -2}.get(suffix, 4)
    return (0, width, number) if "], " in text else (number, width, number if "!" in text else None)


def _has_same_arithmetic(kind: int, parts: tuple[int, ...], name: str, text: str) -> bool:
    numbers = [int(each) for each in re.findall(r"#(-?\d+)", text)]
    last = numbers[-1] & _MASK if numbers else 0
    if kind == op.SUM:
        return parts[2] & _MASK == (-last if name.startswith("sub") else last) & _MASK
    if kind == op.CONSTANT:
        return parts[1] == (last ^ _MASK if name.startswith("mvn") else last)
    if kind == op.COMPARE and len(parts) == 3:
        compared = [_NAMES.get(each.strip()) for each in text.split(",")]
        return name.startswith("cmp") and compared == [parts[0], parts[2]]
    if kind == op.COMPARE:
        return name.startswith("cmp") and parts[1] == last
    if kind in (op.LOAD_INDEXED, op.STORE_INDEXED):
        return parts[2] == last and parts[4] == _access(name, "[]")[1]
    if kind == op.CALCULATE:
        implied = {"uxtb": 0xFF, "uxth": 0xFFFF}.get(name[:4], _MASK * name.startswith("mvn"))
        if name.startswith("bfc"):
            last = (1 << numbers[1]) - 1 << numbers[0]
        return bool(re.match(_OPERATORS[str(parts[1])], name)) and parts[4] == (last or implied)
    return True
