"""Static bounds: the most stack that a linked program can use. See docs/stack.md."""

from testbed.analysis.bounds.analysis import Facts, bound
from testbed.analysis.bounds.declarations import Declarations
from testbed.analysis.bounds.firmware import Root
from testbed.analysis.bounds.results import (
    EXCEPTION_FRAME,
    SIGNAL_FRAME,
    Analysis,
    Bound,
    Link,
    Obstacle,
)

__all__ = [
    "EXCEPTION_FRAME",
    "SIGNAL_FRAME",
    "Analysis",
    "Bound",
    "Declarations",
    "Facts",
    "Link",
    "Obstacle",
    "Root",
    "bound",
]
