"""Which compiler, headers and libraries build a program for a scheme and a board."""

from dataclasses import dataclass
from pathlib import Path

from testbed.host.environment import Environment
from testbed.model.boards import Board
from testbed.model.schemes import Scheme

LINKER = "arm-none-eabi-ld"

# bFLT is static and has no unwind tables. Sections of their own let the link drop what is unused.
_REQUIRED_FLAGS = (
    "-fno-pic",
    "-fno-pie",
    "-fno-lto",
    "-fno-unwind-tables",
    "-ffunction-sections",
    "-fdata-sections",
    # With these, which gdb does not read, the assembler fails on a function in the section .data.
    "-gno-variable-location-views",
)
# GCC runs plain `objcopy` to split debugging information off, and the host's cannot read ARM files.
_PLAIN_BINUTILS = "/usr/lib/arm-none-eabi/bin/"


@dataclass(frozen=True)
class Toolchain:
    """The built stages, as one scheme on one board uses them."""

    gcc: Path
    flags: tuple[str, ...]
    headers: dict[str, Path]
    """The system's include folders in the order of search, each under a name that never changes."""
    library_folder: Path
    runtime: Path
    script: Path

    def compiler(self, *arguments: str) -> list[str]:
        """Return the command that runs GCC. Our flags come last, so that they hold."""
        # The threads are always there, and a bare-metal GCC does not know the option.
        known = ("-D_REENTRANT" if word == "-pthread" else word for word in arguments)
        command = [str(self.gcc), *known, *self.flags]
        if "-gsplit-dwarf" in command:
            command.append(f"-B{_PLAIN_BINUTILS}")
        for name, folder in self.headers.items():
            command += ["-isystem", str(folder), f"-ffile-prefix-map={folder}={name}"]
        return command

    @property
    def start_file(self) -> Path:
        return self.library_folder / "crt1.o"

    @property
    def libraries(self) -> tuple[Path, ...]:
        """What every program is linked with. The threads come last, and so only if it uses them."""
        names = ("libgcc.a", "libc.a", "libthreads.a")
        return (self.runtime, *(self.library_folder / name for name in names))


def find_toolchain(env: Environment, scheme: Scheme, board: Board) -> Toolchain:
    """Return the toolchain for `scheme` on `board`."""
    libc = env.stage(board.stage("libc")) / scheme.libc
    runtime = env.stage(board.stage("runtime"))
    return Toolchain(
        gcc=env.stage("gcc") / "bin" / "arm-none-eabi-gcc",
        flags=(*board.cflags, *scheme.cflags, *_REQUIRED_FLAGS),
        headers={
            "/mtss/include/runtime": runtime / "include",
            "/mtss/include/libc": libc / "include",
            "/mtss/include/linux": env.stage("headers") / "include",
        },
        library_folder=libc / "lib",
        runtime=runtime / scheme.libc / "libmtss.a",
        script=runtime / "program.ld",
    )
