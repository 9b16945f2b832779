"""When the machinery fails, a run says why and leaves nothing behind."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pytest

from testbed.host.environment import Environment
from testbed.host.process import Process
from testbed.machine import watchdog
from testbed.machine.linux.kernel import kernel_symbols
from testbed.model.errors import MachineryError
from tests.guest.support import c_task, run_tasks

SPINNER = r"""
    #include <unistd.h>
    int main(void) { write(1, "up", 2); for (;;) continue; }
"""

# Overwrites the start of the kernel function at argv[1] with the instruction argv[2], and calls it.
SPOILER = """
    #include <stdlib.h>
    #include <sys/syscall.h>
    #include <unistd.h>
    int main(int argc, char **argv) {
        *(volatile unsigned *)strtoul(argv[1], NULL, 0) = strtoul(argv[2], NULL, 0);
        return argc + syscall(__NR_getppid);
    }
"""
UNDEFINED, BRANCH_TO_ITSELF = "0xe7f000f0", "0xeafffffe"


class Watch:
    """Records the QEMU and the gdb that a run starts, and its scratch folder."""

    def __init__(self) -> None:
        self.processes: dict[str, Process] = {}
        self.folder = Path("/nonexistent")

    def once_running(self, action: Callable[[], object]) -> None:
        def wait_and_act() -> None:
            for _ in range(6000):
                if (self.folder / "stream-0").exists():
                    action()
                    return
                time.sleep(0.05)

        threading.Thread(target=wait_and_act, daemon=True).start()


@pytest.fixture
def watch(env: Environment, monkeypatch: pytest.MonkeyPatch) -> Iterator[Watch]:
    seen, spawn = Watch(), env.spawn

    def recording(argv: list[Any], **options: Any) -> Process:
        process = spawn(argv, **options)
        if (program := str(argv[0]).partition("-")[0]) in ("qemu", "gdb"):
            seen.processes[program], seen.folder = process, options["cwd"]
        return process

    monkeypatch.setattr(env, "spawn", recording)
    yield seen
    assert set(seen.processes) == {"qemu", "gdb"}
    assert all(process.poll() is not None for process in seen.processes.values())
    assert not seen.folder.exists()


@pytest.mark.parametrize(
    ("victim", "message"), [("qemu", "QEMU was killed by signal 9"), ("gdb", "gdb died")]
)
def test_a_dead_tool_is_named(env: Environment, watch: Watch, victim: str, message: str) -> None:
    watch.once_running(lambda: watch.processes[victim].kill())
    with pytest.raises(MachineryError, match=message):
        run_tasks(env, c_task(SPINNER), scheme="none")


def test_ctrl_c_ends_the_run(env: Environment, watch: Watch) -> None:
    watch.once_running(lambda: signal.pthread_kill(threading.main_thread().ident, signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        run_tasks(env, c_task(SPINNER), scheme="none")


def spoil(env: Environment, function: str, instruction: str) -> None:
    address = kernel_symbols(env.stage("kernel"))[function]
    run_tasks(env, c_task(SPOILER, args=(hex(address), instruction)), scheme="none", timeout=0.1)


@pytest.mark.usefixtures("watch")
def test_a_kernel_panic_is_reported(env: Environment) -> None:
    with pytest.raises(MachineryError, match="kernel panicked: Fatal exception"):
        spoil(env, "sys_getppid", UNDEFINED)


@pytest.mark.usefixtures("watch")
@pytest.mark.parametrize(
    ("function", "message"),
    [("vector_swi", "its clock has stopped"), ("sys_getppid", "past the workload's timeout")],
)
def test_a_hung_guest_is_noticed(
    env: Environment, monkeypatch: pytest.MonkeyPatch, function: str, message: str
) -> None:
    monkeypatch.setattr(watchdog, "INTERVAL", 1.0)
    monkeypatch.setattr(watchdog, "GRACE_SECONDS", 1)
    with pytest.raises(MachineryError, match=message):
        spoil(env, function, BRANCH_TO_ITSELF)
