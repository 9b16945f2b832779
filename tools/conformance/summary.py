"""The counts, and the reason for each case that did not pass."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator

from tools.conformance.cases import LEVELS, Verdict

_MOST_NAMED = 40


def summarise(suite: str, verdicts: Collection[Verdict]) -> Iterator[str]:
    """Yield the lines that describe a suite's verdicts."""
    yield f"{suite}: {len(verdicts):,} cases, {sum(v.overflows for v in verdicts):,} overflows"
    counts = Counter((verdict.level, verdict.result) for verdict in verdicts)
    for level in LEVELS:
        parts = (f"{counts[level, what]:,} {what}" for what in ("passed", "failed", "left out"))
        yield f"  {level}: {', '.join(parts)}"
    if (versions := len({verdict.tools for verdict in verdicts})) > 1:
        yield f"  These verdicts are from {versions} versions of the tools."

    left_out: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for verdict in sorted(verdicts, key=lambda each: (each.name, each.level)):
        if verdict.result == "left out":
            left_out[verdict.reason][verdict.name].append(verdict.level)
        elif verdict.result == "failed":
            yield f"  FAILED {verdict.name} {verdict.level}: {verdict.reason}: {verdict.detail}"
    for reason, cases in sorted(left_out.items()):
        yield f"  {sum(map(len, cases.values())):,} left out: {reason}"
        if len(cases) <= _MOST_NAMED:
            yield from (f"    {name} {' '.join(levels)}" for name, levels in cases.items())
