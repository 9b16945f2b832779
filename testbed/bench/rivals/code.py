"""The baseline's program as the rivals plan on it: functions, frames and calls."""

from collections.abc import Iterator
from pathlib import Path

from testbed.analysis.binary import Binary
from testbed.analysis.decode import arm
from testbed.analysis.decode.arm_fields import Fields, fields
from testbed.analysis.decode.instructions import Flow, Instruction
from testbed.analysis.frames import Analysis, Call, Frame
from testbed.bench.rivals.layout import read_layout
from testbed.bench.rivals.switches import Switch, find_switches
from testbed.model.errors import InputError


class Code:
    """A linked program. A function is named by its address."""

    def __init__(self, elf: Path) -> None:
        self.elf = elf
        self.binary = Binary(elf)
        self.layout = read_layout(elf)
        analysis = Analysis(self.binary)
        self.frames = {address: analysis.frame(address) for address in self.binary.functions}
        self.compiled = self.frames.keys() & self.layout.from_c
        """The functions that can take checks. A compiler could put none into assembly."""
        self.pointed_to = set(analysis.pointers.values())
        self.joins = {label for labels in analysis.labels.values() for label in labels}
        """The instructions that control reaches other than from the one before."""
        self.switches: dict[int, Switch] = {}
        """By the address of the jump."""
        self.callers: dict[int, list[tuple[int, Call]]] = {address: [] for address in self.frames}
        for address, frame in self.frames.items():
            # The analysis passes an instruction again when it learns more of its condition.
            frame.calls = list({call.address: call for call in frame.calls}.values())
            frame.dynamic = sorted(set(frame.dynamic))
            if address in self.compiled:
                self._follow(frame, analysis.labels.get(address, []))
            for place, targets in frame.successors.items():
                self.joins.update(target for target in targets if target != place + 4)
            for call in frame.calls:
                if call.target is not None:
                    self.callers[call.target].append((address, call))

    def _follow(self, frame: Frame, labels: list[int]) -> None:
        """Add the switches' edges, and refuse a function in which not every path is known."""
        for switch in find_switches(self.binary, frame):
            self.switches[switch.jump] = switch
            frame.successors[switch.jump] = switch.targets
        hidden = frame.states.keys() - frame.reachable([frame.function.address, *labels])
        lost = [*frame.unfollowed, *(at for at in sorted(hidden) if self.word(at) != arm.NOP)]
        if lost:
            raise InputError(
                f"the paths to {self.binary.describe(lost[0])} cannot be followed, so this scheme"
                " cannot put checks there; avoid arithmetic on labels, and assembly that moves sp"
            )

    def word(self, address: int) -> int:
        """Return the word of text at `address`."""
        return self.binary.words[address // 4]

    def is_instruction(self, address: int) -> bool:
        """Is the word at `address` an instruction, and not a constant?"""
        return address in self.binary.code

    def instruction(self, address: int) -> Instruction:
        """Return the effects of the instruction at `address`."""
        return arm.decode(self.word(address))

    def fields(self, address: int) -> Fields:
        """Return the parts of the instruction at `address`."""
        return fields(self.word(address))

    def is_tail_call(self, call: Call) -> bool:
        """Does the callee return to the caller's caller?"""
        links = self.instruction(call.address).flow is Flow.CALL
        return not links and not arm.sets_return_address(self.word(call.address - 4))

    def calls_to(self, *names: str) -> Iterator[tuple[Frame, Call]]:
        """Yield each direct call of the functions called `names`, with the caller."""
        for target in sorted({self.binary.symbols.get(name, 0) for name in names}):
            for caller, call in self.callers.get(target, ()):
                yield self.frames[caller], call
