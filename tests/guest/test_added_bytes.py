"""What MTSS adds to plain stacks is small, and grows only with what a workload uses."""

import pytest

from tests.guest.programs import actor
from tests.guest.support import assert_ok, run_tasks

pytestmark = pytest.mark.every_board


def added_bytes(env, count: int, first: str = "", **settings) -> int:
    """All the tasks are alive at once, and the first one borrows."""
    others = [actor(f"task{n}", 1024, f"say {n}; await done") for n in range(1, count)]
    script = f"{first}; {''.join(f'await {n}; ' for n in range(1, count))} down 1120; say done"
    result = run_tasks(env, actor("first", 1024, script), *others, **settings)
    assert_ok(result)
    assert result.tasks[0].borrows and result.group.statistics_bytes
    return result.group.added_bytes


def test_a_task_of_a_kibibyte_costs_at_most_112_bytes(env):
    few, many = (added_bytes(env, count, swap=False) for count in (4, 12))
    assert few <= 4 * 112
    # Its header and red zone, a byte for each page, and the slow path's variable.
    assert 16 + 16 + 8 + 12 < (many - few) / 8 <= 112


def test_swapping_costs_nothing_until_it_begins(env):
    assert added_bytes(env, 4) == added_bytes(env, 4, swap=False)


def test_the_records_for_a_handler_are_counted(env):
    assert added_bytes(env, 4, "rescue return") > added_bytes(env, 4) + 4 * 12
