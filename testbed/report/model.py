"""What a report holds, whatever it is written as. Every string here is text, except `Chart.svg`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from testbed.report.tables import Table


@dataclass(frozen=True)
class Chart:
    """A drawing with its caption."""

    title: str
    svg: str
    note: str = ""
    wide: bool = False


@dataclass(frozen=True)
class Listing:
    """Lines to show as they are, such as a task's output."""

    title: str
    text: str
    folded: bool = False


@dataclass(frozen=True)
class Section:
    """One experiment, or one view of a run."""

    name: str
    title: str
    lead: str
    source: str = ""
    """Where the thesis treats the subject."""
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    listings: Sequence[Listing] = ()


@dataclass(frozen=True)
class Headline:
    """A figure that the page opens with."""

    title: str
    value: str
    note: str = ""
    published: str = ""
    bars: tuple[float, float] | None = None
    """The lengths of our figure and of the published one, from 0 to 1."""
    alarming: bool = False


@dataclass(frozen=True)
class Report:
    """A whole page."""

    title: str
    lead: str
    headlines: Sequence[Headline]
    sections: Sequence[Section]
    warning: str = ""

    def tables(self) -> Iterator[Table]:
        """Yield every table, in the page's order."""
        for section in self.sections:
            yield from section.tables
