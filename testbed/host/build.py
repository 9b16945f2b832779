"""`testbed up`: building the base root and the stages that are missing or stale."""

import contextlib
import logging
import os
import shutil
import signal
import subprocess
import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path

from testbed.host import base as bases
from testbed.host import disk, outputs, runtimes, stages, steps
from testbed.host.environment import Environment
from testbed.host.process import Command
from testbed.host.runtimes import debian
from testbed.host.stages import Stage
from testbed.model import paths
from testbed.model.errors import MachineryError

_log = logging.getLogger(__name__)

# The root, and an archive of it on the way.
BASE_MEGABYTES = 2500
# A second stage fills the cores while the first unpacks, configures or links.
STAGES_AT_ONCE = 2
# What compiling one of GCC's larger files takes.
MEGABYTES_PER_JOB = 750
GRACE_SECONDS = 5
# A script's end kills all that it started. After SIGTERM, this gives make a moment to tidy up.
SCRIPT_RUNNER = 'trap "sleep 0.5; exit 143" TERM; sh -eu "$0"'


def up(runtime: str, names: Sequence[str], listener: steps.Listener) -> None:
    """Builds the named stages and what they need, where missing or stale."""
    with disk.explained():
        runtimes.get(runtime).check()
        wanted = stages.with_needs(names)
        base = current_base(runtime)
        if base is None:
            disk.require(paths.home(), megabytes_needed(wanted))
            base = _build_base(runtime, listener)
        bases.remember(runtime)
        with Environment(base) as env:
            if outputs.stale_allowed():
                wanted = [s for s in wanted if s.name in names or not env.outputs.usable(s.name)]
            _Builder(env, base, listener).build(wanted)


def current_base(runtime: str) -> bases.Base | None:
    base = bases.load(runtime)
    if base and base.recipe == bases.recipe() and runtimes.get(runtime).exists(base.root):
        return base
    return None


def megabytes_needed(wanted: Sequence[Stage]) -> int:
    """The space for those stages that were never built here."""
    return sum(
        stage.megabytes
        for stage in wanted
        if not _work(stage).exists() and not outputs.folder_of(stage.name).exists()
    )


def memory_megabytes() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") >> 20


def jobs() -> int:
    """One for each core, as far as memory allows."""
    return max(1, min(len(os.sched_getaffinity(0)), memory_megabytes() // MEGABYTES_PER_JOB))


def _work(stage: Stage) -> Path:
    return paths.home() / "work" / stage.name


def _build_base(name: str, listener: steps.Listener) -> bases.Base:
    runtime = runtimes.get(name)
    with steps.locked("base", listener):
        if base := current_base(name):
            return base
        if storage := runtime.storage():
            disk.require(storage, BASE_MEGABYTES)
        with steps.logged("base", "Debian root", listener) as log:
            return bases.save(name, runtime.build(bases.recipe(), log))


def _empty(folder: Path) -> Path:
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
    return folder


class _Builder:
    def __init__(self, env: Environment, base: bases.Base, listener: steps.Listener) -> None:
        self.env = env
        self.base = base
        self.listener = listener
        self.stop = threading.Event()

    def build(self, wanted: list[Stage]) -> None:
        """Runs each stage after those that it needs. The first failure stops all."""
        disk.require(paths.home(), megabytes_needed(wanted))
        waiting = list(wanted)
        running: dict[Future[None], Stage] = {}
        with ThreadPoolExecutor(STAGES_AT_ONCE) as pool:
            try:
                while waiting or running:
                    unfinished = {stage.name for stage in (*waiting, *running.values())}
                    ready = [stage for stage in waiting if unfinished.isdisjoint(stage.needs)]
                    for stage in ready[: STAGES_AT_ONCE - len(running)]:
                        waiting.remove(stage)
                        running[pool.submit(self._ensure, stage)] = stage
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        del running[future]
                        future.result()
            except BaseException:
                self.stop.set()
                raise

    def _ensure(self, stage: Stage) -> None:
        if self.env.outputs.fresh(stage.name):
            _log.info("the stage %s is up to date", stage.name)
            return
        with steps.locked(stage.name, self.listener, self.stop):
            if self.env.outputs.fresh(stage.name):
                return
            work = _work(stage)
            source, out = work.with_suffix(".src"), work.with_suffix(".out")
            try:
                key = self._snapshot(stage, _empty(source))
                self._prepare_work(stage)
                with steps.logged(stage.name, stage.title, self.listener) as log:
                    self._run_script(stage, source, _empty(out), log.fileno())
                    outputs.publish(stage.name, key, out)
            finally:
                shutil.rmtree(out, ignore_errors=True)
            self.env.outputs.hold(stage.name, f"{key}.key")

    def _snapshot(self, stage: Stage, source: Path) -> str:
        """Copies the inputs, so that the key is true of the build whatever is edited meanwhile."""
        files = stages.input_files(stage)
        for file in files:
            (source / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(paths.resources() / file, source / file)
        needs = [self.env.stage(name) for name in stage.needs]
        return stages.key(stage, source, files, self.base.packages, needs)

    def _prepare_work(self, stage: Stage) -> None:
        """Keeps the work tree, unless other versions of the upstream packages made it."""
        work = _work(stage)
        stamp = work.with_suffix(".versions")
        versions = stages.versions(stage, self.base.packages)
        if stamp.exists() and stamp.read_text() != versions:
            _empty(work)
        work.mkdir(exist_ok=True)
        stamp.write_text(versions)

    def _run_script(self, stage: Stage, source: Path, out: Path, log: int) -> None:
        work = _work(stage)
        variables = {
            "SRC": str(source),
            "WORK": str(work),
            "OUT": str(out),
            "JOBS": str(jobs()),
            **stage.variables,
            **{
                f"DEP_{stages.STAGES[name].kind.upper()}": str(self.env.stage(name))
                for name in stage.needs
            },
            **debian.proxies(),
        }
        argv = ["sh", "-c", SCRIPT_RUNNER, str(source / stage.script)]
        with (
            open(os.devnull, "rb") as nothing,
            self.env.attach(
                argv, [nothing.fileno(), log, log], cwd=work, variables=variables
            ) as script,
        ):
            status = self._wait(script)
        if status:
            raise MachineryError(f"{stage.script} ended with status {status}.")

    def _wait(self, script: Command) -> int:
        while not self.stop.is_set():
            with contextlib.suppress(subprocess.TimeoutExpired):
                return script.wait(0.2)
        # On SIGTERM make deletes the targets that it was writing. SIGKILL would leave them
        # half written and newer than their sources.
        script.send_signal(signal.SIGTERM)
        with contextlib.suppress(subprocess.TimeoutExpired):
            script.wait(GRACE_SECONDS)
        return -signal.SIGTERM
