"""The system call checks its arguments, and gives a process outside the group nothing."""

from dataclasses import replace

from testbed.build.compile import build_task
from testbed.machine.linux import root_files
from tests.guest.programs import FOLDER, actor, program, run_audited
from tests.guest.support import assert_ok


def test_a_member_gets_answers_to_valid_calls_only(env):
    result = run_audited(
        env,
        program("checker", "syscall/member.c", args=("check",), stack=4096),
        program("sleeper", "syscall/member.c", args=("sleep",), stack=512),
        actor("spare", 16384),
        lender="most-free",
    )
    assert_ok(result)
    task = result.task("checker")
    figures = (task.stack_bytes, task.overflows, task.peak_pages_borrowed, task.peak_pages_lent)
    assert tuple(map(int, task.stdout.split())) == figures


def test_a_process_outside_the_group_gets_nothing(env, monkeypatch):
    def build(env, task, *rest, **options):
        if task.name == "init":
            sources = (*task.sources, FOLDER / "syscall/outsider.c")
            task = replace(task, sources=sources, cflags=(*task.cflags, "-Wl,--wrap=start_task"))
        return build_task(env, task, *rest, **options)

    monkeypatch.setattr(root_files, "build_task", build)
    result = run_audited(env, actor("member", 1024, "down 2000; sleep 50"), pool=4096)
    assert_ok(result)
    assert result.tasks[0].stdout == "the outsider got nothing\n"
