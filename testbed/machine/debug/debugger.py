"""Replays a run under a gdb that the user drives."""

import contextlib
import os
import socket
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from testbed.host.environment import Environment
from testbed.machine.debug.image import build_image
from testbed.machine.debug.relay import Relay
from testbed.machine.debug.symbols import prepare_symbols
from testbed.machine.gdb import PROGRAM, SETTINGS
from testbed.machine.guest import Mode, program_file
from testbed.machine.qemu import GDB_SOCKET, LOOPBACK
from testbed.machine.session import start_emulator
from testbed.model.errors import InputError
from testbed.model.request import RunRequest
from testbed.model.text import printable


def debug(
    env: Environment, request: RunRequest, slot: int, commands: Sequence[str], *, batch: bool
) -> int:
    """Open gdb on the terminal, stopped at the `main` of the task in `slot`. Return its status."""
    with _paused_guest(env, request, slot, None) as (script, relay):
        worker = threading.Thread(target=relay.run, daemon=True)
        worker.start()
        options = ["-batch"] if batch else []
        options += [word for command in commands for word in ("-ex", command)]
        try:
            return env.interactive([PROGRAM, "-nx", "-q", "-x", script, *options], Path.cwd())
        finally:
            relay.done = True
            worker.join()


def serve(
    env: Environment, request: RunRequest, slot: int, port: int, ready: Callable[[Path], None]
) -> None:
    """Wait on a loopback port for another gdb, until it ends the guest.

    `ready` gets the script with which that gdb connects and runs to the task's `main`.
    """
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        raise InputError(f"cannot listen on port {port}: {error.strerror}") from None
    with _paused_guest(env, request, slot, port) as (script, relay):
        ready(script)
        relay.run()


@contextlib.contextmanager
def _paused_guest(
    env: Environment, request: RunRequest, slot: int, port: int | None
) -> Iterator[tuple[Path, Relay]]:
    with env.scratch() as folder:
        guest, image = build_image(env, request, Mode.HOST, folder)
        pairs = enumerate(zip(request.workload.tasks, image.programs, strict=True))
        charset = _charset(request)
        tasks = [
            prepare_symbols(
                env,
                printable(task.name).encode().decode(charset),
                program.elf,
                folder / program_file(index),
            )
            for index, (task, program) in pairs
        ]
        violation_file = folder / "violation.json"
        settings = {
            "target": f"{LOOPBACK}:{port}" if port else str(folder / GDB_SOCKET),
            "tasks": [
                asdict(symbols) | {"exit_codes": task.exit_codes}
                for symbols, task in zip(tasks, request.workload.tasks, strict=True)
            ],
            "slot": slot,
            "stay_paused": port is None,
            "violation": str(violation_file),
        }
        lines = [*SETTINGS, f"set host-charset {charset}"]
        lines += guest.debugger_commands(settings, folder)
        script = folder / "connect.gdb"
        script.write_bytes(os.fsencode("".join(f"{line}\n" for line in lines)))
        with start_emulator(
            env, request, guest, image, folder, port, watch=request.swaps
        ) as emulator:
            emulator.qemu.await_ready()
            yield script, Relay(request, emulator, violation_file)


def _charset(request: RunRequest) -> str:
    """gdb's Python fails on a path that it cannot decode. Latin-1 passes any bytes through."""
    try:
        for task in request.workload.tasks:
            for path in (task.folder, *task.sources):
                os.fsencode(path).decode()
    except UnicodeDecodeError:
        return "ISO-8859-1"
    return "UTF-8"
