"""What the analyses need to know of an instruction, and what an instruction set must offer."""

from collections.abc import Collection, Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple, Protocol

SL, IP, SP, LR, PC = 10, 12, 13, 14, 15
ALWAYS, LOWER, LESS = 14, 3, 11
ON_REGISTER = 16
"""The condition of a branch that tests a register and not the flags."""


class Flow(Enum):
    """Where control goes after an instruction whose condition holds."""

    NEXT = auto()
    BRANCH = auto()
    CALL = auto()
    CALL_REGISTER = auto()
    RETURN = auto()
    JUMP = auto()
    """To an address in a register or in memory."""
    SYSTEM_CALL = auto()
    TRAP = auto()


class Stack(Enum):
    """How an instruction changes sp."""

    BY_CONSTANT = auto()
    FROM_FRAME_POINTER = auto()
    UNKNOWN = auto()


class Instruction(NamedTuple):
    """An instruction's effects. Offsets are in bytes, from sp before the instruction."""

    opcode: int
    condition: int
    flow: Flow = Flow.NEXT
    offset: int = 0
    """Of a branch's target from the instruction."""
    size: int = 4
    stack: Stack | None = None
    sp_change: int = 0
    lowest: int = 0
    """The lowest offset that it reads or writes through sp."""
    fp_from_sp: int | None = None
    fp_change: int = 0
    """What it adds to the frame pointer, where epilogues do so before they copy that to sp."""
    adds_sp_to_fp: bool = False
    """How a prologue sets the frame pointer, which holds a constant, far above sp."""
    ip_from_sp: int | None = None
    saves_limit: int | None = None
    loads_limit: int | None = None
    writes_limit: bool = False
    sets_flags: bool = False

    @property
    def changes_state(self) -> bool:
        """Whether it moves sp or touches the limit."""
        return (
            self.stack is not None
            or self.writes_limit
            or self.saves_limit is not None
            or self.fp_from_sp is not None
            or self.adds_sp_to_fp
        )

    def writing(self, registers: Collection[int]) -> "Instruction":
        """Add the effects of values that the analysis does not follow."""
        instruction = self
        if SP in registers:
            instruction = instruction._replace(stack=Stack.UNKNOWN)
        if PC in registers:
            pops = instruction.stack is Stack.BY_CONSTANT
            instruction = instruction._replace(flow=Flow.RETURN if pops else Flow.JUMP)
        return instruction._replace(writes_limit=True) if SL in registers else instruction

    def through_sp(
        self, registers: Sequence[int | None], loads: bool, lowest: int, change: int | None
    ) -> "Instruction":
        """Add the effects of a load or store at sp + `lowest`, which adds `change` to sp."""
        slot = lowest + 4 * registers.index(SL) if SL in registers else None
        return self._replace(
            stack=None if change is None else Stack.BY_CONSTANT,
            sp_change=change or 0,
            lowest=min(lowest, 0),
            loads_limit=slot if loads else None,
            saves_limit=None if loads else slot,
        )


class Access(NamedTuple):
    """A load or store at a constant offset from a register."""

    base: int
    offset: int
    registers: tuple[int | None, ...]
    """One for each word. None stands for a part of a word."""
    loads: bool
    change: int | None = None
    """What it adds to the base."""


class Sum(NamedTuple):
    """A register is set to a constant, or to another plus a constant."""

    target: int
    source: int | None
    constant: int = 0


class Operands(NamedTuple):
    """The registers that an instruction may read and write. The base of `access` is not read."""

    read: frozenset[int] = frozenset()
    written: frozenset[int] = frozenset()
    stores: bool = False
    access: Access | None = None
    sum: Sum | None = None


class Table(NamedTuple):
    """The table of a `switch`. An entry counts units of ALIGNMENT from the value of pc."""

    register: int | None
    """What holds its address, as of the instruction before the jump, if that is known."""
    entry_bytes: int = 1


class InstructionSet(Protocol):
    """A back end, such as the modules `arm` and `thumb`. An opcode is one whole instruction."""

    NAME: str
    CODE_BIT: int
    """Set in every pointer to a function."""
    ALIGNMENT: int
    """Of instructions, and the size of the shortest."""
    FP: int
    MAPPING_SYMBOL: str
    DIRECTIVE: str
    WIDE_NOP: str
    RESUME: int
    """From a check's slow path to where its function goes on."""
    NOPS: frozenset[int]
    PUSH_FOR_SLOW_PATH: int
    CMP_SP_SL: int
    CMP_IP_SL: int
    SAVE_IP: int
    RESTORE_IP: int

    def sweep(self, code: bytes, address: int) -> Iterable[tuple[int, Instruction]]:
        """Decode `code`, which lies at `address`, into instructions with their addresses."""

    def decode(self, opcode: int, /) -> Instruction:
        """Return an instruction's effects on the stack, the limit and control flow."""

    def operands(self, opcode: int, /) -> Operands:
        """Return what an instruction does with registers and memory."""

    def to_bytes(self, opcode: int) -> bytes:
        """Return an instruction as it lies in memory."""

    def sets_return_address(self, opcode: int, /) -> bool:
        """Does it make the jump after it a call?"""

    def may_leave_for_a_function(self, before: int, opcode: int, /) -> bool:
        """Could the jump `opcode`, which follows `before`, be a tail call through a pointer?"""

    def switch_table(self, before: int, opcode: int) -> Table | None:
        """Return the table of offsets that the jump `opcode` goes through, if it does."""

    def branch(self, place: int, target: int, *, link: bool = False) -> int:
        """Encode an unconditional branch of four bytes at `place`."""

    def short_branch(self, place: int, target: int, condition: int) -> int:
        """Encode a branch of ALIGNMENT bytes, to a target in the same check."""

    def redirect(self, opcode: int, place: int, target: int) -> int | None:
        """Return the branch or call `opcode` with another target, or None if that is too far."""

    def sub_ip_sp(self, least: int) -> int:
        """Encode `sub ip, sp, #constant` with the least constant from `least` up that fits."""

    def add_ip_sp(self, value: int) -> int:
        """Encode `add ip, sp, #value`, for up to 255 whole words."""
