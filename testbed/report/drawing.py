"""The look of all charts, and the way from a matplotlib figure to SVG."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch

from testbed.model.text import printable

INK = "#1c2530"
MUTED = "#5b6673"
RULE = "#e2e6ea"
PUBLISHED = "#b3bac3"
ALERT = "#c2571a"
_COLOURS = ("#1f5fa8", "#2f9c95", "#d9a031", "#8565b0", "#7fb2e0", "#b5556f", "#6b8e3a", "#3d4652")

HALF_WIDTH = 5.0
FULL_WIDTH = 10.6
"""Inches. The page shows both at about their natural size."""

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # Text stays text, which can be searched and read aloud.
    "svg.hashsalt": "testbed",  # The same results give the same page.
    "text.parse_math": False,  # A task may be called $x$.
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "text.color": INK,
    "axes.edgecolor": PUBLISHED,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.unicode_minus": False,
    "grid.color": RULE,
    "xtick.color": PUBLISHED,
    "ytick.color": PUBLISHED,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "legend.frameon": False,
    "legend.handlelength": 0.9,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.4,
}


def colour(index: int) -> str:
    """Return the colour of a scheme or a task, by its position."""
    return _COLOURS[index % len(_COLOURS)]


def label(name: str, width: int = 26) -> str:
    """Return a name on one line that fits a chart. The tables have it whole."""
    line = " ".join(printable(name).split())
    return line if len(line) <= width else line[: width - 1] + "\N{HORIZONTAL ELLIPSIS}"


@contextmanager
def canvas(width: float, height: float, *, fitted: bool = True) -> Iterator[Figure]:
    """Give a figure in our style, whatever the user's matplotlibrc says. Call `to_svg` inside."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser draws the text, in its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield Figure((width, height), layout="constrained" if fitted else None)


def legend(figure: Figure | SubFigure, colours: Mapping[str, str], **placing: Any) -> None:
    """Name the colours, by default above the axes."""
    handles = [Patch(color=each) for each in colours.values()]
    placing = {"loc": "outside upper left", "ncols": 2 if len(handles) > 3 else 3} | placing
    # Matplotlib would leave out a label that starts with an underscore, so we set them after.
    texts = figure.legend(handles, ["?"] * len(handles), **placing).get_texts()
    for shown, name in zip(texts, colours, strict=True):
        shown.set_text(label(name))


def to_svg(figure: Figure) -> str:
    """Return the `<svg>` element, fit to stand in a page beside others."""
    out = io.StringIO()
    figure.savefig(out, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = out.getvalue()
    # Each figure numbers its groups from 1, and nothing refers to them.
    return re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
