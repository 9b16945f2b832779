"""Boots with no debugger and no plugin, in which the guest talks to its console."""

import contextlib
import re
import shlex
import sys
import termios
from pathlib import Path

import pexpect

from testbed.host.environment import Environment
from testbed.machine.debug.image import build_image
from testbed.machine.guest import Mode
from testbed.machine.qemu import command_line, expecter
from testbed.model.errors import InputError, MachineryError
from testbed.model.output_files import replace_together
from testbed.model.request import RunRequest

SCRIPT = "run.sh"
_SCRIPT_START = '#!/bin/sh\ncd "$(dirname "$0")" && exec '
_PROMPT = b"guest# "


def open_shell(env: Environment, request: RunRequest) -> None:
    """Give the terminal to the guest's shell, until the user leaves it."""
    with env.scratch() as folder:
        guest, image = build_image(env, request, Mode.SHELL, folder)
        command = command_line(request.board.machine, guest.boot_arguments(image), interactive=True)
        if status := (_on_terminal if sys.stdin.isatty() else _from_script)(env, command):
            raise MachineryError(f"QEMU ended with status {status}")


def _on_terminal(env: Environment, command: list[str]) -> int:
    modes = termios.tcgetattr(sys.stdin)
    try:
        return env.interactive(command)
    finally:  # A QEMU that is killed leaves the terminal raw.
        with contextlib.suppress(termios.error):
            termios.tcsetattr(sys.stdin, termios.TCSANOW, modes)


def _from_script(env: Environment, command: list[str]) -> int:
    """Type a line at each prompt: a serial line drops what comes early, and has no end of file."""
    with env.spawn(command) as qemu:
        console = expecter(qemu.stdout.fileno())
        console.logfile_read = sys.stdout.buffer
        while console.expect_exact([_PROMPT, pexpect.EOF], timeout=None) == 0:
            qemu.stdin.write((sys.stdin.buffer.readline() or b"exit").rstrip() + b"\n")
        return qemu.wait()


def export_image(env: Environment, request: RunRequest, folder: Path) -> list[str]:
    """Write all that QEMU needs into `folder`, and return the command that boots it."""
    machine = request.board.machine
    with env.scratch() as scratch:
        guest, image = build_image(env, request, Mode.CONSOLE, scratch)
        contents = {folder / file.name: file.read_bytes() for file in image.files}
        movable = shlex.join(command_line(machine, guest.boot_arguments(image, Path())))
        command = command_line(machine, guest.boot_arguments(image, folder.absolute()))
    contents[folder / SCRIPT] = f'{_SCRIPT_START}{movable} "$@"\n'.encode()
    try:
        _require_earlier_image(request, folder, contents)
        folder.mkdir(parents=True, exist_ok=True)
        replace_together(contents, executable=folder / SCRIPT)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    return command


def _require_earlier_image(request: RunRequest, folder: Path, contents: dict[Path, bytes]) -> None:
    """Replace only an image's files: a script as we write it, and the files that it boots."""
    script = folder / SCRIPT
    text = script.read_bytes().decode(errors="replace") if script.is_file() else ""
    ours = re.fullmatch(rf'{re.escape(_SCRIPT_START)}(qemu-system-.*) "\$@"\n', text)
    replaceable = {SCRIPT, *re.split("[ ,=/']", ours[1])} if ours else set()
    inputs = {file.resolve() for task in request.workload.tasks for file in task.input_files}
    for path, content in contents.items():
        if not path.exists() or (path.is_file() and path.read_bytes() == content):
            continue
        if path.resolve() in inputs:
            raise InputError(f"the image would replace {path}, which is an input; use another -o")
        if path.name not in replaceable or not path.is_file():
            raise InputError(
                f"{path} exists, and is not part of an earlier image; move it, or use another -o"
            )
