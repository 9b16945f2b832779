import pytest

from testbed.model.results import RunResult
from tests.guest.support import c_task, lender, run_tasks

SOURCE = """
    __attribute__((noipa)) int large(int x) { volatile char b[400]; return b[0] = x; }
    int (*volatile pointer)(int) = large;
    int main(void)
    {
        for (int i = 0; i < 30; i++)
            large(i);
        for (int i = 0; i < 12; i++)
            pointer(i);
        return 0;
    }
"""


@pytest.mark.every_board
def test_checks_are_told_by_function_and_call_site(env):
    result = run_tasks(env, c_task(SOURCE), profile=True)
    task = result.tasks[0]
    row = task.profile[0]
    assert (row.function, row.need_bytes, row.checks, row.cycles) == ("large", 400, 42, 3 * 42)
    assert [(site.split("+")[0], calls) for site, calls in row.call_sites.items()] == [("main", 30)]
    assert row.slow_paths == 0
    assert sum(row.checks for row in task.profile) == task.checks
    assert RunResult.from_json(result.to_json()) == result


def test_overflows_show_as_slow_paths(env):
    task = run_tasks(env, c_task(SOURCE, stack=256), lender(), profile=True).tasks[0]
    assert (task.profile[0].function, task.profile[0].slow_paths) == ("large", 42)
