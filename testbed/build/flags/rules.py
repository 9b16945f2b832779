"""What becomes of the compiler's flags that a task cannot have as they are. See docs/cc.md.

A flag that no rule names is honoured. Those that only make code call a library that the testbed
lacks, such as --coverage, have no rule, since a program may bring its own: link/messages.py names
them when it does not.
"""

import re
from collections.abc import Callable, Iterable
from enum import Enum
from typing import NamedTuple

from testbed.build.flags.gcc import Option, Tool, short_name
from testbed.model.boards import Board
from testbed.model.errors import InputError

Warn = Callable[[str], None]


class Treatment(Enum):
    """The value is what the message says of the flag."""

    IGNORE = "is ignored"
    KEEP = "is used, but"
    REFUSE = "cannot be used"


class Rule(NamedTuple):
    """`reason` may name the {board} and its own {flags}."""

    treatment: Treatment
    pattern: str
    reason: str

    def apply(self, flag: str, warn: Warn, **details: str) -> bool:
        """Refuse `flag` or warn of it, and return whether it stays."""
        keeps = self.treatment is Treatment.KEEP
        reason = self.reason.format(**details)
        message = f"{flag} {self.treatment.value}{'' if keeps else ':'} {reason}"
        if self.treatment is Treatment.REFUSE:
            raise InputError(f"{message}; remove it")
        warn(message)
        return keeps


IGNORE, KEEP, REFUSE = Treatment.IGNORE, Treatment.KEEP, Treatment.REFUSE

_FOR_THE_BOARD = "programs for the board {board} are built with {flags}"
_LITTLE_ENDIAN = "the boards are little-endian"
_EABI = "the libc and the stack checks follow the standard ARM EABI"
_NO_UNWINDER = "the guest has no unwinder, so nothing can throw; cleanups run when their scope ends"
_TRAPS_MATTER = "-fnon-call-exceptions"
"""It keeps a division by zero, and the like, for a signal handler. It also implies -fexceptions."""
_UNLIKE_THE_LIBC = "the libc is built without it, so the two may disagree on"

# GCC takes a register by any of its names, or by its number.
_FP, _IP, _LR = "(r?11|fp|v8)", "(r?12|ip)", "(r?14|lr)"
_ARGUMENTS, _SAVED = "(r?[0-3]|a[1-4])", "(r?[4-9]|v[1-6]|sb|wr)"

_COMPILER_RULES = (
    Rule(IGNORE, r"-m(cpu|arch|fpu|float-abi)=.*|-mhard-float", _FOR_THE_BOARD),
    Rule(IGNORE, r"-m(no-)?(arm|thumb)|-mflip-thumb|-mno-word-relocations", _FOR_THE_BOARD),
    Rule(IGNORE, r"-munaligned-access", "the processor of {board} cannot do that"),
    Rule(IGNORE, r"-m(slow-flash-data|pure-code)", "the loader relocates only whole words"),
    Rule(REFUSE, r"-mbig-endian", _LITTLE_ENDIAN),
    Rule(IGNORE, r"-mbe(8|32)", _LITTLE_ENDIAN),
    Rule(REFUSE, r"-mcmse|-mbranch-protection=(?!none$).*", "the boards have no such extension"),
    Rule(REFUSE, r"-mstack-protector-guard=tls", "the boards have no thread register"),
    Rule(IGNORE, r"-mtp=(?!soft$|auto$).*", "the boards have no thread register"),
    Rule(IGNORE, r"-mabi=(?!aapcs(-linux)?$).*", _EABI),
    Rule(REFUSE, r"-fleading-underscore", "the libc's symbols have no such prefix"),
    Rule(
        IGNORE,
        r"-mapcs(-frame|-reentrant|-stack-check)?|-mtpcs(-leaf)?-frame|-mpoke-function-name",
        "the link step cannot follow such frames; -fno-omit-frame-pointer works",
    ),
    Rule(IGNORE, r"-mcalle[er]-super-interworking", "a program has one instruction set"),
    Rule(
        IGNORE,
        r"-mfdpic|-msingle-pic-base|-mpic-register=.*|-mno-pic-data-is-text-relative",
        "the loader relocates each program, so no code is position-independent",
    ),
    Rule(
        IGNORE,
        r"-fstack-check(=(?!no$).*)?|-fstack-clash-protection",
        "its probes write below the frame, where there is no guard page but another task's stack",
    ),
    Rule(
        IGNORE,
        r"-fstack-limit-(register|symbol)=.*|-fsplit-stack|-m(no-)?mtss",
        "the scheme decides how the stack is checked",
    ),
    Rule(IGNORE, r"-fexceptions|-f(asynchronous-)?unwind-tables", _NO_UNWINDER),
    Rule(KEEP, _TRAPS_MATTER, _NO_UNWINDER),
    Rule(
        IGNORE,
        rf"-fcall-used-[%#]?{_FP}|-fcall-saved-[%#]?({_IP}|{_LR})",
        "the stack checks need that register as the ARM EABI defines it",
    ),
    Rule(
        KEEP,
        rf"-ffixed-[%#]?({_FP}|{_IP})",
        "the stack checks change that register, so it cannot hold a global variable",
    ),
    Rule(
        KEEP,
        rf"-fcall-used-[%#]?{_SAVED}|-fcall-saved-[%#]?{_ARGUMENTS}",
        f"{_UNLIKE_THE_LIBC} which registers a call changes",
    ),
    Rule(
        KEEP,
        r"-fpack-struct(=[124])?|-mstructure-size-boundary=(?!8$).*|-fsso-struct=big-endian",
        f"{_UNLIKE_THE_LIBC} the layout of a structure",
    ),
    Rule(
        KEEP,
        r"-fpcc-struct-return|-fno-reg-struct-return",
        f"{_UNLIKE_THE_LIBC} how a small structure is returned",
    ),
    Rule(
        KEEP,
        r"-fsanitize=(.*,)?((kernel-)?hwaddress|leak)(,.*)?",
        "GCC's leak and hwaddress sanitizers do nothing on this target",
    ),
    Rule(
        REFUSE,
        r"-fopen(mp|acc)|-fgnu-tm|-ftree-parallelize-loops=(?![01]$).*",
        "the testbed lacks the library that it needs",
    ),
    Rule(IGNORE, r"-fhardened", "GCC lacks it for this target; -fstack-protector-strong works"),
    Rule(IGNORE, r"-flto(=.*)?", "the compiler is built without link-time optimisation"),
    Rule(IGNORE, r"-fno-(function|data)-sections", "the link step moves and drops by section"),
    Rule(IGNORE, r"-fuse-ld=(?!bfd$).*", "the link step runs GNU ld"),
    Rule(IGNORE, r"-nodefaultlibs|-nolibc", "every task starts through the testbed's libc"),
    Rule(KEEP, r"-specs(=.*)?", "only to compile: the link step reads no specs"),
)

_ASSEMBLER_RULES = (
    Rule(REFUSE, r"--?(EB|mbig-endian)", _LITTLE_ENDIAN),
    Rule(IGNORE, r"--?(m(apcs-.*|atpcs|eabi=(?![45]$).*)|fdpic)", _EABI),
    Rule(KEEP, r"--?m((cpu|arch|fpu|float-abi)=.*|thumb)", _FOR_THE_BOARD),
    Rule(IGNORE, r"-R", "`testbed stack` takes all that lies among the code to be constant"),
)

# By instruction set, the flags that a rule names but that suit its board as they are.
_ALSO_THE_BOARDS = {
    "arm": ("-march=armv4t", "-march=armv4", "-mno-thumb", "-mno-word-relocations"),
    "thumb2": ("-march=armv7-m", "-march=armv7", "-munaligned-access", "-mpoke-function-name"),
}
_NO_FPU = ("-mfpu=auto", "-mfpu=softvfp")


def review(options: Iterable[Option], board: Board, warn: Warn) -> list[Option]:
    """Return the options that stay. Each other one is refused, or named in a warning."""
    own = {*board.cflags, *_ALSO_THE_BOARDS[board.instruction_set], *_NO_FPU}
    details = {"board": board.name, "flags": " ".join(board.cflags)}

    def stays(option: Option) -> bool:
        name = short_name(option)
        if option.tool is Tool.LINKER or name in own:
            return True
        rules = _ASSEMBLER_RULES if option.tool is Tool.ASSEMBLER else _COMPILER_RULES
        rule = rule_for(name, rules)
        return rule is None or rule.apply(str(option), warn, **details)

    kept = list(filter(stays, options))
    implied = [option for option in kept if short_name(option) == _TRAPS_MATTER]
    return kept + [option._replace(name="-fno-exceptions") for option in implied[:1]]


def rule_for(name: str, rules: Iterable[Rule]) -> Rule | None:
    """Return the first rule whose pattern is all of `name`."""
    return next((rule for rule in rules if re.fullmatch(rule.pattern, name, re.S)), None)
