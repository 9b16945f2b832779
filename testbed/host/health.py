"""`testbed doctor`: checks of the host and of what is built. They change nothing."""

import os
import platform
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from testbed.host import build, disk, runtimes
from testbed.host.environment import Environment, open_environment
from testbed.host.stages import STAGES, up_command, with_needs
from testbed.model import paths
from testbed.model.errors import MachineryError

PROGRAMS = ("qemu-system-arm", "gdb-multiarch")


@dataclass(frozen=True)
class Finding:
    """What one check found. The text of a problem says how to fix it."""

    subject: str
    ok: bool
    text: str


def _check(subject: str, check: Callable[[], str]) -> Finding:
    try:
        with disk.explained():
            return Finding(subject, True, check())
    except MachineryError as error:
        return Finding(subject, False, str(error))


def _host() -> str:
    if platform.system() != "Linux":
        raise MachineryError("The testbed needs Linux. Use a virtual machine, or WSL 2.")
    megabytes = build.memory_megabytes()
    if megabytes < 2 * build.MEGABYTES_PER_JOB:
        raise MachineryError(
            f"{megabytes} MiB of memory is too little to build GCC. Add memory, or build "
            "elsewhere and use `testbed up --import FILE`."
        )
    return f"Linux on {platform.machine()}, {build.jobs()} build jobs, {megabytes} MiB of memory"


def _home(names: Sequence[str]) -> str:
    home = paths.home()
    nearest = disk.nearest(home)
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise MachineryError(f"Cannot write {home}. Set TESTBED_HOME to a folder of your own.")
    disk.require(home, max(build.megabytes_needed(with_needs(names)), 100))
    return f"{home}, {disk.free_megabytes(home) >> 10} GiB free"


def _base(runtime: str) -> str:
    if base := build.current_base(runtime):
        return base.root
    runtimes.get(runtime).check_build()
    raise MachineryError("It is missing or stale. Run `testbed up`.")


def _stages(env: Environment, names: Sequence[str]) -> str:
    built = [name for name in STAGES if env.outputs.fresh(name)]
    if stale := [name for name in names if name not in built]:
        raise MachineryError(f"Missing or stale: {', '.join(stale)}. Run `{up_command(stale)}`.")
    return ", ".join(built)


def _programs(env: Environment) -> str:
    versions = []
    for program in PROGRAMS:
        done = env.run([program, "--version"], cwd="/")
        if done.returncode:
            raise MachineryError(
                f"{program} does not run: {done.stderr.decode(errors='replace').strip()}. "
                f"Remove {env.base.root}, and run `testbed up`."
            )
        versions.append(done.stdout.decode().partition("\n")[0])
    return "; ".join(versions)


def examine(runtime: str, names: Sequence[str]) -> Iterator[Finding]:
    """Runs each check whose prerequisites hold. The named stages must be built."""
    yield _check("host", _host)
    yield _check("home", lambda: _home(names))
    for subject, check in (
        (f"runtime {runtime}", runtimes.get(runtime).check),
        ("base root", lambda: _base(runtime)),
    ):
        finding = _check(subject, check)
        yield finding
        if not finding.ok:
            return
    with open_environment(runtime=runtime) as env:
        yield _check("programs", lambda: _programs(env))
        yield _check("stages", lambda: _stages(env, names))
