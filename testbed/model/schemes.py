"""Schemes: how checks are placed, and what happens on overflow."""

from dataclasses import dataclass
from typing import Literal

from testbed.model.boards import BOARDS, Board
from testbed.model.errors import InputError


@dataclass(frozen=True)
class Rolling:
    """Which checks the link step rolls into their callers."""

    certainty: bool = True
    zero_size: bool = True
    limited_size: bool = True
    limit: int = 128
    """K: the most bytes that a caller's check covers below the caller's own frame."""


Rival = Literal["unrolled", "rolled", "outlined", "profiled", "chunks", "hooks", "canary"]
"""How testbed.bench.rivals guards the stack. docs/rivals.md describes each way."""


@dataclass(frozen=True)
class Scheme:
    """One way to build and run a task."""

    name: str
    libc: str
    """The build of the libc and libgcc to link with."""
    cflags: tuple[str, ...] = ()
    rolling: Rolling | None = None
    """None where the program has no MTSS checks."""
    shares: bool = False
    """Whether a task that overflows may borrow pages."""
    swaps: bool = True
    """False keeps a scheme that shares to lending, whatever the manifest's `swap` says."""
    caches_segments: bool = True
    """False sends every overflow through the kernel, for the worst-case figure."""
    rival: Rival | None = None
    """Set for a scheme that is there only to be compared with."""
    note: str = ""
    """What a reader of this scheme's figures must know, in whole sentences."""
    published_as: str = ""
    """The scheme whose figures in the thesis stand beside this one's, if not its namesake."""

    @property
    def stack_in_heap(self) -> bool:
        """Whether tasks run on chunks of the heap, and leave their own stacks unused."""
        return self.rival == "chunks"

    @property
    def debuggable(self) -> bool:
        """Whether `testbed debug` can replay its runs."""
        return not self.rival

    def runs_on(self, board: Board) -> bool:
        """The rivals' checks and their routines are ARM code."""
        return not self.rival or board.instruction_set == "arm"

    def require_board(self, board: Board) -> None:
        """Raise unless this scheme runs on `board`."""
        if not self.runs_on(board):
            able = " or ".join(name for name, each in BOARDS.items() if self.runs_on(each))
            here = ", ".join(name for name, scheme in SCHEMES.items() if scheme.runs_on(board))
            raise InputError(
                f"the rival scheme {self.name} is written for ARM code, which {board.name} does"
                f" not run; use --board {able}, or choose from {here}"
            )

    def refuse_rival(self, what: str) -> None:
        """Raise if this is a rival, which `what` cannot use."""
        if self.rival:
            own = ", ".join(name for name, scheme in SCHEMES.items() if not scheme.rival)
            raise InputError(
                f"{what} does not support {self.name}, a rival scheme that only `testbed run` and"
                f" `testbed bench` build, from source; choose from {own}"
            )


_UNROLLED = Rolling(certainty=False, limited_size=False)
_CHECKS_ONLY = "Measures only the cost of its checks: a task that overflows is stopped."
# Variables' locations are slow to compute, and only a debugger reads them.
_LINES_ONLY = "-g1"

SCHEMES = {
    scheme.name: scheme
    for scheme in (
        Scheme("none", "plain"),
        Scheme("mtss", "checked", ("-mmtss",), Rolling(), shares=True, published_as="thesis"),
        Scheme(
            "mtss-lending",
            "checked",
            ("-mmtss",),
            Rolling(),
            shares=True,
            swaps=False,
            published_as="thesis",
        ),
        Scheme(
            "mtss-unrolled",
            "checked",
            ("-mmtss",),
            _UNROLLED,
            shares=True,
            published_as="thesis-unrolled",
        ),
        Scheme("detect", "checked", ("-mmtss",), Rolling()),
        Scheme("thesis", "plain", rival="rolled", note=_CHECKS_ONLY),
        Scheme("thesis-unrolled", "plain", rival="unrolled", note=_CHECKS_ONLY),
        Scheme("thesis-outlined", "plain", rival="outlined", note=_CHECKS_ONLY),
        Scheme(
            "biswas",
            "plain",
            rival="profiled",
            note=f"{_CHECKS_ONLY} Its profile is of the very input that is measured.",
        ),
        Scheme(
            "capriccio",
            "plain",
            rival="chunks",
            note="Links stack chunks from the heap. The libc is checked too, and so needs no"
            " large chunk.",
        ),
        Scheme(
            "instrument",
            "plain",
            ("-finstrument-functions", "-ffixed-r10", _LINES_ONLY),
            rival="hooks",
            note=_CHECKS_ONLY,
        ),
        Scheme(
            "canary",
            "plain",
            ("-fstack-protector-strong", _LINES_ONLY),
            rival="canary",
            note="Finds a smashed buffer when its function returns. It does not find a stack"
            " that overflows.",
        ),
    )
}
BASELINE = SCHEMES["none"]
DEFAULT = SCHEMES["mtss"]
LENDING = SCHEMES["mtss-lending"]
DETECT = SCHEMES["detect"]
THESIS = SCHEMES["thesis"]


def scheme_named(name: str) -> Scheme:
    """Return the scheme called `name`."""
    if name not in SCHEMES:
        raise InputError(f"there is no scheme {name!r}; choose from {', '.join(SCHEMES)}")
    return SCHEMES[name]
