"""Builds many programs into one image, runs each once, and judges its bound and its frames."""

import re
import shutil
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from pathlib import Path
from typing import NamedTuple

from testbed.analysis.bounds import Analysis, Bound, Root, bound
from testbed.analysis.bounds.code import Code
from testbed.analysis.bounds.image import Image
from testbed.analysis.decode import operations as op
from testbed.analysis.decode.instructions import SP
from testbed.model.errors import MachineryError
from tools.conformance.bounds import harness, stock
from tools.conformance.bounds.disassembly import disagreements
from tools.conformance.cases import Case, Result, Verdict

_ARGUMENT_BYTES = 16
_LARGE_ARGUMENTS = 2047
"""clang makes room for so many bytes of arguments only around the call, and does not count them."""
NOT_REACHED = "was not reached"


class Target(NamedTuple):
    """A compiler and a processor."""

    compiler: str
    processor: str


class Batch:
    """Programs are numbered, and each one's `main` is renamed after its number."""

    def __init__(self, suite: str, target: Target, cases: Sequence[Case], folder: Path) -> None:
        self._suite, self._target, self._cases, self._folder = suite, target, cases, folder
        self._left_out = {n: case.left_out for n, case in enumerate(cases) if case.left_out}

    def judge(self, seen: set[int]) -> tuple[list[Verdict], list[str]]:
        """Return a verdict on each case, and the instructions that objdump reads otherwise."""
        self._compile()
        elf, numbers = self._link()
        runs = dict(zip(numbers, harness.runs(elf, self._target.processor), strict=False))
        analysis = bound(elf, [Root(f"main_{n}", f"main_{n}") for n in numbers])
        bounds, frames = (
            {each.name: each for each in analysis.bounds},
            _Frames(elf, analysis, self._target.compiler),
        )
        verdicts = []
        self._left_out |= dict.fromkeys(numbers[len(runs) :][:1], "stops the board")
        for number, case in enumerate(self._cases):
            outcome: tuple[Result, str, str] = ("left out", self._left_out.get(number, ""), "")
            if number not in self._left_out:
                outcome = _outcome(bounds[f"main_{number}"], runs.get(number))
                notes = list(frames.compare(self._folder / f"{number}.su", number))
                outcome = (*outcome[:2], "; ".join([outcome[2], *notes]))
                if any(note.startswith("frame unexplained") for note in notes):
                    outcome = "failed", "a frame differs", outcome[2]
            suite = " ".join([self._suite, *self._target])
            verdicts.append(Verdict(suite, case.name, case.level, *outcome))
        return verdicts, disagreements(elf, seen)

    def _compile(self) -> None:
        folder = self._folder
        command = [*stock.compiler_command(*self._target), "-c", "-fstack-usage", "-fno-common"]
        command += ["-ffunction-sections", "-DSTACK_SIZE=65536", "-DSIGNAL_SUPPRESS"]
        wanted = [n for n in range(len(self._cases)) if n not in self._left_out]
        for number in wanted:
            shutil.copy(self._cases[number].source, folder / f"{number}.c")

        def flags_of(number: int) -> tuple[str, ...]:
            case = self._cases[number]
            return (*case.flags, f"-I{case.source.parent}")

        for flags, group in groupby(sorted(wanted, key=flags_of), flags_of):
            stock.run([*command, *flags, *(f"{n}.c" for n in group)], folder, check=False)
        for number in wanted:
            name = f"main_{number}"
            rename = ["arm-none-eabi-objcopy", f"--redefine-sym=main={name}", f"-G{name}"]
            if stock.run([*rename, f"{number}.o"], folder, check=False).returncode:
                self._left_out[number] = "does not compile"

    def _link(self) -> tuple[Path, list[int]]:
        """Link the programs, without those that the linker complains of."""
        folder, processor = self._folder, self._target.processor
        support = harness.objects(processor, folder)
        while True:
            numbers = [n for n in range(len(self._cases)) if n not in self._left_out]
            table = harness.table([f"main_{n}" for n in numbers], folder)
            objects = [table, *support, *(f"{n}.o" for n in numbers)]
            options = [*harness.LINK_OPTIONS, "-lm", "--specs=nosys.specs"]
            command = [*stock.link_command(processor), *objects, *options]
            done = stock.run([*command, "-o", "batch.elf"], folder, check=False)
            if not done.returncode:
                return folder / "batch.elf", numbers
            errors = "\n".join(line for line in done.stderr.splitlines() if "warning" not in line)
            blamed = {int(n) for n in re.findall(r"(?:\bmain_|\b)(\d+)(?:\.[oc]\b|')", errors)}
            if not blamed & set(numbers):
                raise MachineryError(f"the programs do not link:\n{done.stderr[-4000:]}")
            self._left_out |= dict.fromkeys(blamed & set(numbers), "does not link")


def _outcome(found: Bound, run: tuple[int, int] | None) -> tuple[Result, str, str]:
    if found.obstacles:
        kinds = "+".join(sorted({obstacle.kind for obstacle in found.obstacles}))
        return "left out", f"no bound: {kinds}", str(found.obstacles[0])
    status, peak = run or (None, 0)
    if status is None or status in harness.ENDINGS:
        return "left out", harness.ENDINGS.get(status or 0, NOT_REACHED), ""
    most = harness.calls_alone(found)
    detail = f"peak {peak} bound {most}"
    return ("passed", "", detail) if peak <= most else ("failed", "the bound is too low", detail)


class _Frames:
    """The frames that the analysis found, beside those of -fstack-usage."""

    def __init__(self, elf: Path, analysis: Analysis, compiler: str) -> None:
        self._is_clangs = compiler == "clang"
        self._image = image = Image(elf)
        self._code = Code(image)
        self._found = {
            (image.object_file(each.address), symbol.name): each
            for each in analysis.functions
            for symbol in image.functions[each.address].symbols
        }

    def compare(self, usage: Path, number: int) -> Iterator[str]:
        """Yield a note on each function of a program that the link kept."""
        for line in usage.read_text().splitlines() if usage.exists() else ():
            place, size, kind = line.split("\t")
            name = place.rpartition(":")[2]
            found = self._found.get((f"{number}.c", f"main_{number}" if name == "main" else name))
            if found and found.frame_bytes is not None and kind == "static":
                yield self._note(name, found.address, found.frame_bytes, int(size))

    def _note(self, name: str, address: int, ours: int, theirs: int) -> str:
        if ours == theirs:
            return "frame equal"
        start = [operation for _, operation in islice(self._code.run_from(address), 12)]
        first, more = start[0], ours - theirs
        pushes = first.kind == op.STORE and first.parts[0] == SP and first.parts[2][-1] == 3
        makes_room = first.kind == op.SUM and first.parts == (SP, SP, -more)
        if 0 < more <= _ARGUMENT_BYTES and (pushes or makes_room):
            return "frame with arguments"
        realigns = any(
            each.kind == op.SUM and each.parts[0] == SP != each.parts[1] for each in start
        )
        if more > 0 and realigns:
            return "frame realigned"
        if self._is_clangs and more >= _LARGE_ARGUMENTS:
            return "frame with a large structure to pass"
        return f"frame unexplained: {name} has {ours} and not {theirs}"
