"""Linux behind the protocol `Guest`."""

import json
from collections.abc import Mapping
from pathlib import Path

from testbed.build.compile import Program
from testbed.host.environment import Environment
from testbed.machine.gdb import Gdb
from testbed.machine.guest import CheckRoutines, Clock, Image, Mode, Observer
from testbed.machine.linux import kernel
from testbed.machine.linux.null_guard import GUARDED_BYTES
from testbed.machine.linux.observer import LinuxObserver
from testbed.machine.linux.root_files import write_root
from testbed.model.paths import resources
from testbed.model.request import RunRequest


class LinuxGuest:
    """The board's kernel, and a root file system whose init starts the tasks."""

    def __init__(self, env: Environment, request: RunRequest) -> None:
        self._env = env
        self._request = request
        self._board = request.board
        self._kernel = self._stage("kernel")
        self._symbols = kernel.kernel_symbols(self._kernel)
        self.symbol_file = self._kernel / "vmlinux"
        self.probe = self._symbols["mtss_probe"]
        self.clock = Clock(self._symbols["jiffies"], kernel.HZ)

    def _stage(self, kind: str) -> Path:
        return self._env.stage(self._board.stage(kind))

    def write_image(self, programs: tuple[Program, ...], mode: Mode, folder: Path) -> Image:
        root = write_root(self._env, self._request, programs, mode, folder)
        kernel_files = (self._kernel / name for name in self._board.system.kernel_files)
        return Image((root, *kernel_files), programs)

    def boot_arguments(self, image: Image, copied_to: Path | None = None) -> list[str]:
        root = image.files[0]
        size = root.stat().st_size
        if copied_to is None:
            return kernel.boot_arguments(self._board, self._kernel, root, size)
        return kernel.boot_arguments(self._board, copied_to, copied_to / root.name, size)

    def find_panic(self, console: bytes) -> str | None:
        return kernel.find_panic(console)

    def observe(self, gdb: Gdb, routines: CheckRoutines, *, stop_at_swap: bool) -> Observer:
        return LinuxObserver(gdb, self._request, self._symbols, routines, stop_at_swap=stop_at_swap)

    def debugger_commands(self, settings: Mapping[str, object], folder: Path) -> list[str]:
        guarded = 0 if self._board.machine.traps_null else GUARDED_BYTES
        file = folder / "settings.json"
        file.write_text(json.dumps({**settings, "guarded_bytes": guarded}))
        return [
            f"file {_quoted(self.symbol_file)}",
            f"directory {_quoted(self._kernel / 'source')}",
            f"set substitute-path /mtss/src {_quoted(self._stage('libc') / 'src')}",
            f"set substitute-path /mtss/runtime {_quoted(self._stage('runtime') / 'src')}",
            "python",
            "import sys",
            "sys.dont_write_bytecode = True",
            f"sys.path.insert(0, {str(resources() / 'images' / 'gdb')!a})",
            "import mtss_gdb",
            f"mtss_gdb.start({str(file)!a})",
            "end",
        ]


def _quoted(path: Path) -> str:
    return json.dumps(str(path), ensure_ascii=False)
