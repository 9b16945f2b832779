"""The kernel's table of pieces, compiled for the host, against what each program should find."""

import ctypes
import random
from itertools import pairwise

import pytest

from tests.kernel.support import compiled

FREE, PRESENT, FIXED = 0, 0x100, 0x200
UNIT = 8
FENCE = b"\xee" * 64
HOLDERS = (1, 2, 3, 255)
RECORDER = """
unsigned int moves[1 << 16][3], move_count;
void record_move(unsigned int holder, unsigned int low, unsigned int high)
{
    unsigned int *move = moves[move_count++];
    move[0] = holder, move[1] = low, move[2] = high;
}
unsigned int capacity_for(unsigned int ranges) { return MTSS_PIECES_FOR(ranges); }
"""


class Pair(ctypes.Structure):
    """struct mtss_piece, or struct mtss_span."""

    _fields_ = (("first", ctypes.c_uint), ("second", ctypes.c_uint))


class Pieces(ctypes.Structure):
    """struct mtss_pieces."""

    _fields_ = (
        ("piece", ctypes.POINTER(Pair)),
        ("base", ctypes.c_void_p),
        *((name, ctypes.c_uint) for name in ("count", "capacity", "free", "copied")),
        ("moved", ctypes.c_void_p),
    )


@pytest.fixture(scope="module")
def library(tmp_path_factory) -> ctypes.CDLL:
    library = compiled("ports/linux/kernel/pieces.c", tmp_path_factory.mktemp("pieces"), RECORDER)
    library.mtss_pieces_closed_below.restype = Pair
    library.mtss_pieces_missing.restype = ctypes.c_uint
    return library


def places(ranges) -> list[int]:
    return [place for low, high in ranges for place in range(low, high, UNIT)]


class Turns:
    """Programs grow and shrink a few ranges each, and must find their bytes on their next turn."""

    def __init__(self, library: ctypes.CDLL, seed: int) -> None:
        self.library, self.random = library, random.Random(seed)
        self.size = UNIT * self.random.choice([1, 7, 60, 400])
        self.most_ranges = self.random.choice([1, 1, 2, 4])
        self.holders = HOLDERS[-self.random.choice([2, 4]) :]
        starts = [self.place() for _ in range(self.random.choice([0, 0, 2]))]
        self.fixed = places({(start, min(start + 24, self.size)) for start in starts})
        capacity = library.capacity_for(len(self.holders) * self.most_ranges + len(starts))
        self.table = ctypes.create_string_buffer(bytes(capacity * ctypes.sizeof(Pair)) + FENCE)
        self.memory = ctypes.create_string_buffer(bytes(self.size) + FENCE)
        table = ctypes.cast(self.table, ctypes.POINTER(Pair))
        # A table that seems to be full is packed at every step.
        capacity = 10 if seed % 4 == 0 else capacity
        self.pieces = Pieces(table, ctypes.addressof(self.memory), capacity=capacity)
        self.pieces.moved = ctypes.cast(library.record_move, ctypes.c_void_p)
        self.call("clear", self.size)
        self.ranges = {holder: [] for holder in self.holders}
        self.written = {holder: {} for holder in self.holders}
        self.reported = {holder: set() for holder in self.holders}
        self.present, self.writes = self.holders[0], 0
        for place in self.fixed:
            self.call("change", place, place + UNIT, FREE, FIXED)
        self.fixed = {place: self.write(place) for place in self.fixed}

    def call(self, name: str, *arguments: int):
        return getattr(self.library, f"mtss_pieces_{name}")(ctypes.byref(self.pieces), *arguments)

    def place(self) -> int:
        return self.random.randrange(0, self.size, UNIT)

    def write(self, place: int) -> bytes:
        self.writes += 1
        self.memory[place : place + UNIT] = data = self.writes.to_bytes(UNIT, "little")
        return data

    def grow(self) -> None:
        """Lower the start of a range, or begin another."""
        ranges, own = self.ranges[self.present], self.written[self.present]
        if len(ranges) < self.most_ranges:
            ranges.append([top := self.place() + UNIT, top])
        chosen = self.random.choice(ranges)
        closed = {*own, *self.fixed}
        least = max((place + UNIT for place in closed if place < chosen[0]), default=0)
        assert self.call("closed_below", chosen[0]).second == least
        if least and least - UNIT in self.fixed:
            assert self.call("missing", least - UNIT, chosen[0]) == 0xFFFFFFFF
        wanted = self.random.choice([UNIT, 3 * UNIT, self.place(), self.pieces.free])
        low = max(least, chosen[0] - min(wanted, self.pieces.free))
        assert self.call("missing", low, chosen[0]) == chosen[0] - low
        taken = [place for place in range(0, chosen[0], UNIT) if self.call("state", place) != FREE]
        assert self.call("free_below", chosen[0]) == max(taken, default=-UNIT) + UNIT
        self.call("claim", low, chosen[0])
        own.update({place: self.write(place) for place in places([(low, chosen[0])])})
        chosen[0] = low

    def switch(self) -> None:
        ranges, own = self.ranges[self.present], self.written[self.present]
        for each in ranges:
            each[0] += self.random.choice([0, 0, UNIT, 2 * UNIT, self.place()])
            self.call("change", *each, PRESENT, self.present)
        ranges[:] = [each for each in ranges if each[0] < each[1]]
        self.call("change", 0, self.size, PRESENT, FREE)
        self.written[self.present] = {place: own[place] for place in places(ranges)}
        self.reported[self.present].clear()
        self.present = self.random.choice(self.holders)
        self.call("fetch", self.present)

    def check(self) -> None:
        count = ctypes.c_uint.in_dll(self.library, "move_count")
        moves = (ctypes.c_uint * 3 * count.value).in_dll(self.library, "moves")
        for holder, low, high in moves:
            self.reported[holder].update(range(low, high, UNIT))
        count.value = 0

        memory = self.memory.raw
        for place, data in (self.written[self.present] | self.fixed).items():
            assert memory[place : place + UNIT] == data
        for holder in set(self.holders) - {self.present}:
            for home, data in self.written[holder].items():
                place = self.call("locate", holder, home)
                assert memory[place : place + UNIT] == data
                assert place == home or home in self.reported[holder]
        used = len(self.fixed) + sum(map(len, self.written.values()))
        assert self.pieces.free == self.size - used * UNIT
        table = self.pieces.piece[: self.pieces.count]
        assert all(a.first < b.first and a.second != b.second for a, b in pairwise(table))
        assert memory[:-1].endswith(FENCE) and self.table.raw[:-1].endswith(FENCE)


def test_every_program_finds_its_bytes_after_any_sequence_of_turns(library):
    packed = 0
    for seed in range(120):
        turns = Turns(library, seed)
        for _ in range(300):
            before = turns.pieces.count
            turns.random.choice([turns.grow, turns.switch])()
            turns.check()
            packed += seed % 4 != 0 and before > turns.pieces.capacity // 2 - 4
    assert packed, "no table of the true size ever filled"
