"""In workloads drawn at random, swapping stops no well-sized task that survives without it.

`make soak` sets SWAP_WORKLOADS to 500.
"""

import os
import random
from dataclasses import replace

import pytest

from testbed.model.manifest import Task
from tests.guest.programs import actor, run_audited
from tests.guest.support import assert_ok, run_tasks

WORKLOADS = int(os.environ.get("SWAP_WORKLOADS", "12"))
AUDITED = 50
"""The rest run several times as fast. The guest does the same either way."""

pytestmark = [] if "SWAP_WORKLOADS" in os.environ else [pytest.mark.every_board]


def draw_task(draw: random.Random, name: str, scale: int) -> Task:
    """A task with ample stack that goes deep a few times, in large frames and in small ones."""
    steps, deepest = [], 0
    for _ in range(draw.randint(1, 3)):
        frames = [8 * draw.randint(20, max(20, scale // 16)) for _ in range(draw.randint(1, 3))]
        deepest = max(deepest, sum(frames))
        steps.append(f"sleep {draw.randint(0, 12)}")
        for frame in frames:
            steps.append(f"{'down' if frame < 8000 and draw.random() < 0.5 else 'frame'} {frame}")
            steps.append(draw.choice([f"sleep {draw.randint(0, 30)}", "sleep 0", "spin 1"]))
        steps += ["up"] * len(frames)
    pinned = draw.choice([{}] * 10 + [{"lend": False}, {"shared_locals": True}])
    return actor(name, 2 * deepest + 2048, "; ".join(steps), **pinned)


def draw_workload(env, seed: int) -> tuple[list[Task], set[str], dict]:
    """Return the tasks, the names of those that are well sized, and the workload's settings."""
    draw = random.Random(seed)
    count = draw.choice([2, 3, 4, draw.randint(2, 12), draw.randint(2, 32)])
    scales = draw.choice([[600], [600, 4000], [400, 400, 4000, 60_000]])
    ample = [draw_task(draw, f"task{n}", draw.choice(scales)) for n in range(count)]
    measured = run_tasks(env, *ample, scheme="detect")
    assert_ok(measured)
    short = set(draw.sample(range(count), draw.randint(1, max(1, count // 2))))
    tasks = []
    for n, (task, result) in enumerate(zip(ample, measured.tasks, strict=True)):
        peak = result.peak_stack_bytes
        margins = [0, 8, 64, 200, peak // 4]
        slack = -draw.randint(peak // 8, peak) if n in short else draw.choice(margins)
        tasks.append(replace(task, stack=-(-(peak + slack) // 8) * 8))
    settings = {
        "seed": seed,
        "page_size": draw.choice([32, 128, 128, 512]),
        "pool": draw.choice([0, 0, 0, 1024]),
        "wait_for_pages": draw.choice([0, 0, 0, 3]),
        "timeout": 10,
    }
    return tasks, {task.name for n, task in enumerate(tasks) if n not in short}, settings


def test_no_well_sized_task_fails_with_swapping_that_succeeds_without_it(env):
    swapped, compared, harmed = 0, 0, []
    for seed in range(WORKLOADS):
        tasks, well_sized, settings = draw_workload(env, seed)
        if seed < AUDITED:
            result = run_audited(env, *tasks, **settings)
        else:
            result = run_tasks(env, *tasks, counted=False, **settings)
        assert {task.status for task in result.tasks} <= {"ok", "out-of-stack"}, seed
        swapped += result.group.swap_spells > 0
        if failed := [name for name in well_sized if result.task(name).status != "ok"]:
            compared += 1
            lending = run_tasks(env, *tasks, swap=False, counted=False, **settings)
            harmed += [(seed, name) for name in failed if lending.task(name).status == "ok"]
    print(
        f"\n{WORKLOADS} workloads, of which {swapped} swapped. A well-sized task failed in"
        f" {compared}, and {len(harmed)} of those tasks succeed without swapping"
    )
    assert harmed == []
    assert swapped > WORKLOADS / 2


def test_a_task_gets_its_own_stack_back_from_a_pinned_one_that_is_within_its_size(env):
    """The pinned task's checks ask for a little more than it has, so it borrows."""
    tasks, well_sized, settings = draw_workload(env, 474)
    result = run_audited(env, *tasks, **settings)
    lending = run_tasks(env, *tasks, swap=False, **settings)
    assert not tasks[0].lend and result.group.swap_spells
    survivors = {name for name in well_sized if lending.task(name).status == "ok"}
    assert survivors and {result.task(name).status for name in survivors} == {"ok"}
