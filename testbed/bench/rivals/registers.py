"""Which registers a check may overwrite."""

import re

from testbed.analysis.decode.instructions import ALWAYS, IP, LR, Flow
from testbed.analysis.frames import Frame
from testbed.bench.rivals.code import Code
from testbed.bench.rivals.usage import FLAGS, usage

_R0_TO_R11 = 0xFFF
_ALL = _R0_TO_R11 | 1 << IP | 1 << LR | FLAGS
# GCC numbers nested functions, which get their parent's frame in ip.
_NESTED = re.compile(r"[^.]+\.\d")


def free_registers(code: Code, frame: Frame, address: int, *, taken: bool = False) -> int:
    """Return what no path from `address` reads before it writes it.

    With `taken`, the condition of the first instruction is known to hold.
    """
    calls = {call.address: call for call in frame.calls}
    live = 0
    asked: dict[int, int] = {}
    pending = [(address, _ALL, taken)]
    while pending:
        address, unknown, taken = pending.pop()
        unknown &= ~live & ~asked.get(address, 0)
        if not unknown or address not in frame.states:
            continue
        asked[address] = asked.get(address, 0) | unknown
        instruction = code.instruction(address)
        reads, writes = usage(code.word(address))
        following = [place for place in frame.following(address) if place]
        if call := calls.get(address):
            is_nested = call.target and _NESTED.match(code.frames[call.target].function.name)
            reads |= _R0_TO_R11 | bool(is_nested) << IP | code.is_tail_call(call) << LR
            writes = 1 << IP | 1 << LR | FLAGS
        elif instruction.flow is Flow.RETURN:
            # GCC lets a caller keep values in any register that its callee leaves alone, but ip.
            reads |= _R0_TO_R11 & ~writes
        elif instruction.flow is Flow.JUMP and address not in code.switches:
            reads = _ALL
        if taken:
            following = [] if 0 in frame.following(address) else following
        elif instruction.condition != ALWAYS:
            reads, writes = reads | FLAGS, 0
        live |= unknown & reads
        pending += ((place, unknown & ~writes, False) for place in following)
    return _ALL & ~live
