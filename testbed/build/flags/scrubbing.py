"""Finds GCC's stack scrubbing, which an attribute can ask for as well as a flag.

A scrubbed call ends by clearing all memory from the deepest stack pointer that it reached up to
the present one. Between a borrowed frame and its caller's lie other tasks' stacks.
"""

from testbed.model.errors import InputError

REPORT_FLAG = "-fdump-ipa-strub=stdout"
"""GCC runs that pass, and so prints its dump, only for a file that asks for scrubbing."""


def refuse_scrubbing(source: str, output: bytes) -> None:
    """Raise if the `output` of a compiler that had REPORT_FLAG shows a scrubbed function."""
    if b"strub.watermark" in output:
        raise InputError(
            f"{source} has its stack scrubbed, which would clear other tasks' frames when it "
            "borrows pages; remove -fstrub or the attribute `strub`, or add -fstrub=disable"
        )
