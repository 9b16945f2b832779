"""How far a bench has come."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tally:
    """Counts of runs."""

    computed: int = 0
    reused: int = 0
    """Found in the store."""
    remaining: int = 0
    """An estimate: a search does not know its length until it ends."""
