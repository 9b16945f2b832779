"""The build stages, and the keys that say when one is stale."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from testbed.model import paths
from testbed.model.boards import BOARDS, Board
from testbed.model.errors import MachineryError


@dataclass(frozen=True)
class Stage:
    """A shell script that turns its inputs into one folder. See docs/contributing.md."""

    name: str
    title: str
    script: str
    # Globs under resources(). A folder stands for all that is in it. The script sees no others.
    inputs: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    # The base root's packages whose version decides the output.
    packages: tuple[str, ...] = ()
    # Disk space for the work tree and the output.
    megabytes: int = 20
    # None if every board uses the stage.
    board: Board | None = None

    @property
    def kind(self) -> str:
        """The name, without the board's."""
        return self.name.removesuffix(f"-{self.board.name}") if self.board else self.name

    @property
    def variables(self) -> dict[str, str]:
        """What the script is told of its board."""
        if self.board is None:
            return {}
        return {"BOARD": self.board.name, "BOARD_CFLAGS": " ".join(self.board.cflags)}


SHARED = "toolchain/stage.sh"
LAYOUT, PROCESSOR = "mtss/core/layout.h", "mtss/arch/arm/processor.h"
LINUX_PORT = "mtss/ports/linux"
BINUTILS = "binutils-arm-none-eabi"


def _linux_stages(board: Board) -> tuple[Stage, ...]:
    return (
        Stage(
            board.stage("kernel"),
            "no-MMU Linux",
            "kernel-patches/build.sh",
            inputs=(
                *(SHARED, "kernel-patches", f"images/{board.name}", "mtss/core", PROCESSOR),
                *(f"{LINUX_PORT}/kernel", f"{LINUX_PORT}/include"),
            ),
            packages=("linux-source-6.12", "gcc-arm-none-eabi", BINUTILS),
            megabytes=2000,
            board=board,
        ),
        Stage(
            board.stage("libc"),
            "uClibc-ng and libgcc",
            "toolchain/libc/build.sh",
            inputs=(SHARED, "toolchain/libc"),
            needs=("gcc", "headers"),
            packages=("uclibc-source", "gcc-arm-none-eabi-source", BINUTILS),
            megabytes=400,
            board=board,
        ),
        Stage(
            board.stage("runtime"),
            "MTSS runtime",
            "toolchain/runtime/build.sh",
            inputs=(
                *(SHARED, "toolchain/runtime", "kernel-patches/files/include/uapi"),
                *(LAYOUT, "mtss/arch/arm", f"{LINUX_PORT}/runtime", f"{LINUX_PORT}/include/uapi"),
            ),
            needs=("gcc", "headers", board.stage("libc")),
            board=board,
        ),
        Stage(
            board.stage("plugin"),
            "QEMU cycle plugin",
            "images/plugin/build.sh",
            inputs=(
                "images/plugin/*.[ch]",
                f"images/plugin/{board.name}",
                f"{LINUX_PORT}/include/linux/mtss_probe.h",
                *(f"{LINUX_PORT}/include/uapi", LAYOUT, PROCESSOR),
            ),
            packages=("qemu-system-arm",),
            board=board,
        ),
    )


_BY_SYSTEM = {"linux": _linux_stages}

# A stage follows those that it needs. Among ready stages, the first starts first.
STAGES: dict[str, Stage] = {
    stage.name: stage
    for stage in (
        Stage(
            "gcc",
            "GCC with stack checks",
            "toolchain/gcc/build.sh",
            inputs=(SHARED, "toolchain/gcc"),
            packages=("gcc-arm-none-eabi-source", BINUTILS),
            megabytes=1200,
        ),
        Stage(
            "headers",
            "Linux headers",
            "kernel-patches/headers.sh",
            packages=("linux-libc-dev",),
        ),
        *(stage for board in BOARDS.values() for stage in _BY_SYSTEM[board.system.name](board)),
        Stage(
            "sources",
            "workloads' sources",
            "workloads/sources.sh",
            megabytes=200,
        ),
    )
}


def names_for(*boards: Board) -> list[str]:
    """The stages that these boards use."""
    return [name for name, stage in STAGES.items() if stage.board in (None, *boards)]


def up_command(names: Iterable[str]) -> str:
    """The command that builds these stages."""
    boards = dict.fromkeys(STAGES[name].board for name in names)
    return " ".join(["testbed up", *(f"--board {board.name}" for board in boards if board)])


def with_needs(names: Iterable[str]) -> list[Stage]:
    """The named stages and all that they need, each after its needs."""
    wanted = set(names)
    for stage in reversed(STAGES.values()):
        if stage.name in wanted:
            wanted.update(stage.needs)
    return [stage for stage in STAGES.values() if stage.name in wanted]


def input_files(stage: Stage) -> list[Path]:
    """The stage's script and inputs, relative to resources()."""
    root = paths.resources()
    if not (root / stage.script).is_file():
        raise MachineryError(f"{root / stage.script} is missing. Install the testbed again.")
    matches = [match for pattern in (stage.script, *stage.inputs) for match in root.glob(pattern)]
    files = {file for match in matches for file in (match, *match.rglob("*")) if file.is_file()}
    # pip compiles any Python file in a wheel, and editors leave their own files about.
    return sorted(
        file.relative_to(root)
        for file in files
        if file.suffix not in (".pyc", ".swp") and not file.name.endswith("~")
    )


def digest(root: Path, files: Iterable[Path], *facts: str) -> str:
    """A short hash of the files' names and contents, and of further facts."""
    total = hashlib.sha256(repr(facts).encode())
    for file in files:
        path = root / file
        content = bytes(path.readlink()) if path.is_symlink() else path.read_bytes()
        total.update(bytes(file) + b"\0" + hashlib.sha256(content).digest())
    return total.hexdigest()[:16]


def versions(stage: Stage, packages: Mapping[str, str]) -> str:
    return " ".join(f"{name}={packages.get(name)}" for name in stage.packages)


def key(
    stage: Stage, root: Path, files: Iterable[Path], packages: Mapping[str, str], needs: list[Path]
) -> str:
    """Stands for all that decides the output. Outputs are named by content, so a stage that is
    rebuilt with the same result leaves those after it fresh."""
    facts = (*stage.variables.values(), *(output.name for output in needs))
    return digest(root, files, versions(stage, packages), *facts)
