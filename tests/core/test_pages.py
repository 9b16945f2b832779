"""The core's page allocator, compiled for the host, against a model that has no shortcuts."""

import ctypes
from itertools import groupby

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

FREE = 0
FEWEST_LENT, MOST_FREE = range(2)
MOST_PAGES, MOST_AREAS = 24, 4


class Area(ctypes.Structure):
    """struct mtss_stack, as the host port has it, with room for a page map and a fence."""


Area._fields_ = [
    ("resident", ctypes.c_void_p * 3),
    ("next", ctypes.POINTER(Area)),
    *((name, ctypes.c_size_t) for name in ("base", "top")),
    *((name, ctypes.c_uint16) for name in ("lendable", "lent", "high", "first_free")),
    *((name, ctypes.c_uint8) for name in ("shift", "flags")),
    ("owner", ctypes.c_ubyte * (MOST_PAGES + 1)),
]


class Group(ctypes.Structure):
    """struct mtss_group."""

    _fields_ = [
        *((name, ctypes.POINTER(Area)) for name in ("stacks", "pool", "last_lender")),
        ("least_segment", ctypes.c_uint32),
        ("most_spare", ctypes.c_uint16),
        ("policy", ctypes.c_uint8),
    ]


class Extent(ctypes.Structure):
    """struct mtss_extent."""

    _fields_ = [("area", ctypes.POINTER(Area)), ("first", ctypes.c_uint), ("count", ctypes.c_uint)]


@pytest.fixture(scope="module")
def allocator(tmp_path_factory) -> ctypes.CDLL:
    layout = f'_Static_assert(offsetof(struct mtss_stack, owner) == {Area.owner.offset}, "");'
    library = compiled("core/pages.c", tmp_path_factory.mktemp("pages"), layout)
    for name in ("find", "choose", "free_below"):
        getattr(library, f"mtss_pages_{name}").restype = ctypes.c_bool
    return library


class Lender:
    """An area as the allocator has it, beside a list of who should own each page."""

    FENCE = 0xEE

    def __init__(self, pages: int, shift: int) -> None:
        self.owners = [FREE] * pages
        self.is_pool = False
        self.area = Area(lendable=pages, shift=shift)
        self.area.owner[pages] = self.FENCE

    @property
    def lent(self) -> list[int]:
        return [page for page, owner in enumerate(self.owners) if owner != FREE]

    def lowest_gap(self, least: int, most: int) -> tuple[int, int] | None:
        first = 0
        for owner, pages in groupby(self.owners[: self.area.lendable]):
            count = len(list(pages))
            if owner == FREE and count >= least:
                return first, min(count, most)
            first += count
        return None

    def preference(self, policy: int) -> tuple[int, int]:
        lent = len(self.lent)
        pages = lent - self.area.lendable if policy == MOST_FREE else lent
        return not self.is_pool, pages << self.area.shift

    def gap_for(self, size: int, spare: int) -> tuple[int, int] | None:
        page = 1 << self.area.shift
        least = -(-size // page)
        return self.lowest_gap(least, least + spare // page)

    def extent(self, first: int, count: int):
        return ctypes.byref(Extent(ctypes.pointer(self.area), first, count))


any_lender = st.integers(0, MOST_AREAS - 1)
any_page = st.integers(0, MOST_PAGES)
any_owner = st.sampled_from([1, 2, 255])
any_shape = st.tuples(any_page, st.integers(5, 7))
any_count = st.integers(1, 5)


class Lending(RuleBasedStateMachine):
    def __init__(self, allocator: ctypes.CDLL) -> None:
        super().__init__()
        self.allocator = allocator
        self.lenders: list[Lender] = []

    @initialize(shapes=st.lists(any_shape, min_size=1, max_size=MOST_AREAS), pool=st.booleans())
    def create(self, shapes, pool):
        self.lenders = [Lender(*shape) for shape in shapes]
        self.group = Group(stacks=ctypes.pointer(self.lenders[0].area))
        if pool:
            self.lenders[-1].is_pool = True
            self.group.pool = ctypes.pointer(self.lenders[-1].area)
        for lender, following in zip(self.lenders, self.lenders[1:], strict=False):
            lender.area.next = ctypes.pointer(following.area)

    def lender(self, number: int) -> Lender:
        return self.lenders[number % len(self.lenders)]

    def take(self, lender: Lender, first: int, count: int, owner: int) -> None:
        assert lender.owners[first : first + count] == [FREE] * count
        self.allocator.mtss_pages_take(lender.extent(first, count), owner)
        lender.owners[first : first + count] = [owner] * count

    @rule(
        policy=st.sampled_from([FEWEST_LENT, MOST_FREE]),
        slow=st.booleans(),
        size=st.integers(1, 300),
        spare=st.integers(0, 200),
        owner=any_owner,
    )
    def borrow(self, policy, slow, size, spare, owner):
        """The best lender that has a gap gives its lowest one. The first wins a tie."""
        found = Extent()
        able = [lender for lender in self.lenders if lender.gap_for(size, 0)]
        self.group.policy = policy
        succeeded = self.allocator.mtss_pages_choose(
            ctypes.byref(self.group), size, spare, slow, ctypes.byref(found)
        )
        assert bool(succeeded) == bool(able)
        if able:
            best = min(able, key=lambda lender: lender.preference(policy))
            assert ctypes.addressof(found.area.contents) == ctypes.addressof(best.area)
            assert (found.first, found.count) == best.gap_for(size, spare)
            self.take(best, found.first, found.count, owner)

    @rule(number=any_lender, count=any_count, owner=any_owner)
    def borrow_from(self, number, count, owner):
        lender, found = self.lender(number), Extent()
        succeeded = self.allocator.mtss_pages_find(
            ctypes.byref(lender.area), count, count, ctypes.byref(found)
        )
        assert ((found.first, found.count) if succeeded else None) == lender.lowest_gap(
            count, count
        )
        if succeeded:
            self.take(lender, found.first, count, owner)

    @rule(number=any_lender, which=any_page, count=any_count)
    def extend(self, number, which, count):
        lender = self.lender(number)
        if lent := lender.lent:
            page = lent[which % len(lent)]
            free = count <= page and not any(lender.owners[page - count : page])
            area = ctypes.byref(lender.area)
            assert self.allocator.mtss_pages_free_below(area, page, count) == free
            if free:
                self.take(lender, page - count, count, lender.owners[page])

    @rule(number=any_lender, first=any_page, count=any_page, owner=any_owner)
    def release(self, number, first, count, owner):
        """Only the owner's pages are freed, whatever else the extent covers."""
        lender = self.lender(number)
        pages = range(len(lender.owners))[first % (lender.area.high + 1) :][:count]
        own = [page for page in pages if lender.owners[page] == owner]
        freed = self.allocator.mtss_pages_give(lender.extent(pages.start, len(pages)), owner)
        assert freed == len(own)
        for page in own:
            lender.owners[page] = FREE

    @rule(number=any_lender, lendable=any_page)
    def move_stack_pointer(self, number, lendable):
        """A lender's frames never reach into its lent pages."""
        lender = self.lender(number)
        lender.area.lendable = min(max(lendable, lender.area.high), len(lender.owners))

    @invariant()
    def books_agree(self):
        for lender in self.lenders:
            area, lent = lender.area, lender.lent
            assert area.owner[: len(lender.owners) + 1] == [*lender.owners, Lender.FENCE]
            assert area.lent == len(lent)
            assert area.high == (lent[-1] + 1 if lent else 0) <= area.lendable
            assert FREE not in lender.owners[: area.first_free]


def test_any_sequence_of_operations_agrees_with_the_model(allocator):
    run_state_machine_as_test(lambda: Lending(allocator), settings=QUICK)
