"""Makes text from tasks and manifests safe to show."""

import re

# Control characters other than tab and newline, those that reorder or split a line, and the code
# points that UTF-8 or XML cannot carry.
_UNSAFE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def _escape(match: re.Match[str]) -> str:
    code = ord(match[0])
    if 0xDC80 <= code <= 0xDCFF:  # A byte that was not UTF-8, as `surrogateescape` keeps it.
        code -= 0xDC00
    return f"\\x{code:02x}" if code < 0x100 else f"\\u{code:04x}"


def printable(text: str) -> str:
    """Return `text` with whatever a terminal would act on, or XML refuse, spelled as an escape."""
    return _UNSAFE.sub(_escape, text)
