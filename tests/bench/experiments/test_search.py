"""The search for a smallest size, on pure functions."""

import asyncio

from hypothesis import given, settings
from hypothesis import strategies as st

from testbed.bench.experiments.search import Bracket, smallest

SEEDS = (0, 1, 2)
CEILING = 120


def search(passes, guess=64, stride=32, above=2):
    asked = set()

    async def ask(step, seed):
        assert 0 <= step <= CEILING
        asked.add((step, seed))
        return passes(step, seed)

    return asyncio.run(smallest(ask, Bracket(guess, stride, CEILING), SEEDS, above)), asked


def test_a_monotonic_boundary_is_found_exactly_in_few_runs():
    for boundary in range(CEILING + 1):
        found, asked = search(lambda step, _, boundary=boundary: step >= boundary)
        assert found == boundary
        assert len(asked) <= 7 + 8


def test_a_good_guess_saves_the_bisection():
    found, asked = search(lambda step, _: step >= 70, guess=70, stride=1, above=0)
    assert (found, asked) == (70, {(69, 0), (70, 0), (70, 1), (70, 2)})


def test_the_hardest_seed_decides():
    assert search(lambda step, seed: step >= (20, 45, 90)[seed])[0] == 90


def test_a_lucky_size_below_a_failure_is_not_the_result():
    assert search(lambda step, seed: step >= 32 and (step, seed) != (34, 2))[0] == 35


def test_nothing_passes():
    assert search(lambda step, seed: seed != 1)[0] is None


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    boundary=st.integers(0, 100),
    holes=st.sets(st.tuples(st.integers(0, 100), st.sampled_from(SEEDS)), max_size=60),
    guess=st.integers(0, CEILING),
    stride=st.integers(1, 200),
)
def test_every_claim_about_the_result_was_run(boundary, holes, guess, stride):
    def passes(step, seed):
        return step >= boundary and (step, seed) not in holes

    found, asked = search(passes, guess, stride)
    claimed = {(s, seed) for s in range(found, min(found + 2, CEILING) + 1) for seed in SEEDS}
    assert claimed <= asked
    assert all(passes(*run) for run in claimed)
    assert found == 0 or any(step == found - 1 and not passes(step, seed) for step, seed in asked)
