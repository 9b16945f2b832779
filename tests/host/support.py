"""A copy of the testbed with small stage scripts and a home of its own, on the real base root."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from testbed.host.base import chosen_runtime
from testbed.host.runtimes import INSTALL_SCRIPT
from testbed.host.stages import STAGES
from testbed.model import paths

PATIENCE_SECONDS = 120


def eventually(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.1)


def processes_naming(text: str) -> list[str]:
    """The command lines that hold this text. The host sees a runtime's processes too."""
    found = []
    for file in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            found.append(file.read_bytes().decode(errors="replace"))
        except OSError:
            continue
    return [line for line in found if text in line]


class Copy:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.source = folder / "source"
        self.home = folder / "home"
        self.runtime = chosen_runtime()
        shutil.copytree(paths.resources() / "testbed", self.source / "testbed")
        for name in ("Dockerfile", INSTALL_SCRIPT):
            self.write(name, (paths.resources() / name).read_text())
        for name in STAGES:
            self.script(name, f'echo {name} >"$OUT/file"')
        record = Path("base", f"{self.runtime}.json")
        (self.home / "base").mkdir(parents=True)
        shutil.copy(paths.home() / record, self.home / record)
        (self.home / "runtime").write_text(self.runtime)
        self.variables = {
            **{name: value for name, value in os.environ.items() if "TESTBED" not in name},
            "TESTBED_HOME": str(self.home),
            "PYTHONPATH": os.pathsep.join([str(self.source), *sys.path]),
        }

    def write(self, name: str, text: str) -> None:
        (self.source / name).parent.mkdir(parents=True, exist_ok=True)
        (self.source / name).write_text(text)

    def script(self, stage: str, text: str) -> None:
        self.write(STAGES[stage].script, text + "\n")

    def start(self, *arguments: str | Path, **variables: str) -> subprocess.Popen[str]:
        """Starts Python on the copy."""
        return subprocess.Popen(
            [sys.executable, *arguments],
            cwd=self.folder,
            env=self.variables | variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def testbed(self, *arguments: str | Path, status: int = 0, **variables: str) -> str:
        process = self.start("-m", "testbed", *arguments, **variables)
        said, _ = process.communicate()
        assert process.returncode == status, said
        assert "Traceback" not in said
        assert "internal error" not in said
        return said

    def outputs(self, stage: str) -> list[Path]:
        return [path for path in (self.home / "stages" / stage).glob("*") if not path.is_symlink()]

    def leftovers(self) -> list[object]:
        """The processes, containers and half-built outputs of this copy."""
        found: list[object] = [*processes_naming(str(self.folder))]
        found += [*self.home.glob("work/*.out"), *self.home.glob("tmp*")]
        if self.runtime == "docker":
            import docker

            label = f"mtss-testbed={self.home}"
            found += docker.from_env().api.containers(all=True, filters={"label": label})
        return found
