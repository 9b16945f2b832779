"""The kernel's table of cells, compiled for the host, against what each program should find."""

import ctypes

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from tests.kernel.support import QUICK, compiled

FREE, PRESENT, FIXED = range(3)
FENCE = b"\xee" * 64


class Cells(ctypes.Structure):
    """struct mtss_cells."""

    _fields_ = (
        ("state", ctypes.POINTER(ctypes.c_ushort)),
        ("base", ctypes.c_void_p),
        *((name, ctypes.c_uint) for name in ("count", "shift", "free", "copies")),
    )


@pytest.fixture(scope="module")
def library(tmp_path_factory) -> ctypes.CDLL:
    return compiled("cells.c", tmp_path_factory.mktemp("cells"))


class Table:
    def __init__(self, library: ctypes.CDLL, count: int, shift: int) -> None:
        self.library, self.count, self.size = library, count, 1 << shift
        self.memory = ctypes.create_string_buffer(bytes(count << shift) + FENCE)
        self.state = (ctypes.c_ushort * count)()
        self.cells = Cells(self.state, ctypes.addressof(self.memory), count, shift, count)

    def call(self, name: str, *arguments: int) -> int:
        return getattr(self.library, f"mtss_cells_{name}")(ctypes.byref(self.cells), *arguments)

    def span(self, cell: int) -> slice:
        return slice(cell * self.size, (cell + 1) * self.size)


any_cell = st.integers(0, 255)


class Turns(RuleBasedStateMachine):
    """Programs claim cells and write to them, and must find them so on their next turn."""

    def __init__(self, library: ctypes.CDLL) -> None:
        super().__init__()
        self.library = library
        self.written: dict[int, dict[int, bytes]] = {1: {}, 2: {}, 3: {}, 255: {}}
        self.present, self.writes = 1, 0

    @initialize(
        count=st.sampled_from([1, 7, 24, 256]),
        shift=st.integers(5, 7),
        fixed=st.sets(any_cell, max_size=3),
    )
    def create(self, count, shift, fixed):
        self.table = Table(self.library, count, shift)
        self.fixed = {cell % count: b"" for cell in fixed}
        for cell in self.fixed:
            self.table.call("set", cell, cell + 1, FIXED)
            self.fixed[cell] = self.write(cell)

    def write(self, cell: int) -> bytes:
        self.writes += 1
        words = range(self.writes << 8, (self.writes << 8) + self.table.size // 4)
        data = b"".join(word.to_bytes(4, "little") for word in words)
        self.table.memory[self.table.span(cell)] = data
        return data

    def extent(self, first: int, count: int) -> range:
        first %= self.table.count
        return range(first, min(first + count, self.table.count))

    @rule(first=any_cell, count=st.one_of(st.integers(0, 8), any_cell))
    def claim(self, first, count):
        cells, own = self.extent(first, count), self.written[self.present]
        new = [cell for cell in cells if cell not in own and cell not in self.fixed]
        assert self.table.call("missing", cells.start, cells.stop) == len(new)
        if len(new) <= self.table.cells.free:
            self.table.call("claim", cells.start, cells.stop)
            own.update({cell: self.write(cell) for cell in new})

    @rule(first=any_cell, count=any_cell, holder=st.sampled_from([1, 2, 3, 255]))
    def switch(self, first, count, holder):
        kept = self.extent(first, count)
        self.table.call("stow", kept.start, kept.stop, self.present)
        self.table.call("sweep")
        own = self.written[self.present]
        self.written[self.present] = {cell: own[cell] for cell in own if cell in kept}
        homes = [cell for cells in self.written.values() for cell in cells]
        assert self.table.call("apart") == (len(homes) == len(set(homes)))
        self.table.call("fetch", holder)
        self.present = holder

    @rule(end=any_cell)
    def stretch(self, end):
        end %= self.table.count + 1
        closed = [cell for cell in (*self.fixed, *self.written[self.present]) if cell < end]
        assert self.table.call("stretch", end) == max(closed, default=-1) + 1

    @invariant()
    def nothing_is_lost(self):
        table = self.table
        for cell, data in (self.written[self.present] | self.fixed).items():
            assert table.memory[table.span(cell)] == data
        used = len(self.fixed) + sum(map(len, self.written.values()))
        assert table.cells.free == list(table.state).count(FREE) == table.count - used
        assert table.memory.raw[:-1].endswith(FENCE)


def test_every_program_finds_its_bytes_after_any_sequence_of_turns(library):
    run_state_machine_as_test(lambda: Turns(library), settings=QUICK)


def test_a_cell_that_two_programs_begin_with_is_fixed(library):
    table = Table(library, 6, 5)
    for first, end, holder in [(0, 2, 1), (1, 3, 1), (2, 5, 2)]:
        table.call("share", first, end, holder)
    assert list(table.state) == [0x100, 0x101, FIXED, 0x203, 0x204, FREE]
    assert table.cells.free == 1
