"""Boots with no debugger and no plugin, in which the guest talks to its console."""

import shlex
import shutil
from pathlib import Path

from testbed.environment import Environment
from testbed.errors import InputError, MachineryError
from testbed.image import build_image
from testbed.job import Mode
from testbed.machine.qemu import KERNEL_FILES, command_line
from testbed.request import RunRequest

SCRIPT = "run.sh"


def open_shell(env: Environment, request: RunRequest) -> None:
    """Give the terminal to the guest's shell, until the user leaves it."""
    with env.scratch() as folder:
        image = build_image(env, request, Mode.SHELL, folder)
        kernel = env.stage(request.board.kernel_stage)
        command = command_line(request.board, kernel, image.root, interactive=True)
        if status := env.interactive(command, folder):
            raise MachineryError(f"QEMU ended with status {status}")


def export_image(env: Environment, request: RunRequest, folder: Path) -> list[str]:
    """Write all that QEMU needs into `folder`, and return the command that boots it."""
    kernel = env.stage(request.board.kernel_stage)
    with env.scratch() as scratch:
        root = build_image(env, request, Mode.CONSOLE, scratch).root
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for file in (root, *(kernel / name for name in KERNEL_FILES)):
                shutil.copyfile(file, folder / file.name)
        except (PermissionError, NotADirectoryError, FileExistsError) as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    movable = shlex.join(command_line(request.board, Path(), Path(root.name)))
    (folder / SCRIPT).write_text(f'#!/bin/sh\ncd "$(dirname "$0")" && exec {movable} "$@"\n')
    (folder / SCRIPT).chmod(0o755)
    return command_line(request.board, folder.absolute(), folder.absolute() / root.name)
