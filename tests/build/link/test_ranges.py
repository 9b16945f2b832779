"""The table of ranges says of each instruction what the analysis found, however it is packed."""

import random
from types import SimpleNamespace

import pytest

from testbed.build.link import ranges


def look_up(table, address: int) -> tuple[int, int]:
    """As the kernel does."""
    earlier = [entry for entry in table if entry[0] >> 7 <= address]
    if not earlier:
        return 0, 0
    word, value = earlier[-1]
    if word & 127 and address - (word >> 7) >= 2 * (word & 127):
        return 0, 0
    return value & 0xFFFF, value >> 16


@pytest.mark.parametrize("seed", range(40))
def test_each_instruction_finds_its_own_entry(seed):
    draw, code, address = random.Random(seed), {}, 32
    while address < 3000:
        code[address] = SimpleNamespace(size=draw.choice([2, 4]))
        address += code[address].size + draw.choice([0] * 20 + [4])
    binary = SimpleNamespace(code=code, isa=SimpleNamespace(ALIGNMENT=2))
    places = list(code)
    parts = [
        dict.fromkeys(
            places[(first := draw.randrange(len(places))) : first + draw.choice([1, 5, 80, 90])],
            draw.choice([(9, 0), (9, 0), (0xFFFF, 0), (0, 3), (20, 0xFFFF)]),
        )
        for _ in range(draw.randint(1, 8))
    ]
    wanted = ranges.merge(parts)
    table = ranges.entries(binary, wanted)
    assert table == sorted(table)
    assert len(table) <= ranges.room_for(binary, parts)
    assert [look_up(table, at) for at in code] == [wanted.get(at, (0, 0)) for at in code]
