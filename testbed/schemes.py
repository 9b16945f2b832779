"""Schemes: how checks are placed, and what happens on overflow."""

from dataclasses import dataclass

from testbed.errors import InputError


@dataclass(frozen=True)
class Rolling:
    """Which checks the link step rolls into their callers."""

    certainty: bool = True
    zero_size: bool = True
    limited_size: bool = True
    limit: int = 128
    """K: the most bytes that a caller's check covers below the caller's own frame."""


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
    caches_runs: bool = True
    """False sends every overflow through the kernel, for the worst-case figure."""


_UNROLLED = Rolling(certainty=False, limited_size=False)

SCHEMES = {
    scheme.name: scheme
    for scheme in (
        Scheme("none", "plain"),
        Scheme("mtss", "checked", ("-mmtss",), Rolling(), shares=True),
        Scheme("mtss-unrolled", "checked", ("-mmtss",), _UNROLLED, shares=True),
        Scheme("detect", "checked", ("-mmtss",), Rolling()),
    )
}
BASELINE = SCHEMES["none"]
DEFAULT = SCHEMES["mtss"]


def scheme_named(name: str) -> Scheme:
    """Return the scheme called `name`."""
    if name not in SCHEMES:
        raise InputError(f"there is no scheme {name!r}; choose from {', '.join(SCHEMES)}")
    return SCHEMES[name]
