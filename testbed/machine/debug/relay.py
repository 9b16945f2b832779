"""Looks after a guest that the user's gdb is driving."""

import codecs
import json
import select
import sys
from pathlib import Path

from testbed.machine import plugin
from testbed.machine.session import Emulator
from testbed.machine.verdict import describe_violation
from testbed.model.errors import MachineryError
from testbed.model.request import RunRequest
from testbed.model.text import printable

_POLL_SECONDS = 0.05


class Relay:
    """Shows the tasks' output as it comes, and stops the guest at an audit violation."""

    def __init__(self, request: RunRequest, emulator: Emulator, violation_file: Path) -> None:
        """gdb's script looks for `violation_file` whenever the guest stops."""
        self._request = request
        self._emulator = emulator
        self._violation_file = violation_file
        self._streams = [
            _Stream(task.name, plugin.stream_path(emulator.options, slot, stderr=stderr))
            for slot, task in enumerate(request.workload.tasks)
            for stderr in (False, True)
        ]
        self.done = False

    def run(self) -> None:
        """Work until QEMU ends or `done` is set."""
        qemu, alarm = self._emulator.qemu, self._emulator.alarm
        while not self.done and qemu.process.poll() is None:
            poller = select.poll()
            poller.register(alarm, select.POLLIN)
            alarmed = poller.poll(_POLL_SECONDS * 1000)
            for stream in self._streams:
                stream.show()
            try:
                if alarmed:
                    self._record_violation()
                    self._emulator.stop_at_violation()
                qemu.raise_if_panicked()
            except MachineryError as error:
                print(f"testbed: {printable(str(error))}", file=sys.stderr, flush=True)
                break
        for stream in self._streams:
            stream.show(final=True)

    def _record_violation(self) -> None:
        if violation := plugin.read_measurements(self._emulator.options).violation:
            facts = {
                "description": printable(describe_violation(self._request, violation)),
                "registers": violation.registers if violation.user_mode else None,
            }
            self._violation_file.write_text(json.dumps(facts))


class _Stream:
    def __init__(self, name: str, path: Path) -> None:
        self._name = name
        self._path = path
        self._position = 0
        self._decoder = codecs.getincrementaldecoder("utf-8")("backslashreplace")
        self._unfinished = ""

    def show(self, *, final: bool = False) -> None:
        """Print the new lines, each behind the task's name so that none can pass for gdb's."""
        if not self._path.exists():
            return
        with self._path.open("rb") as file:
            file.seek(self._position)
            text = self._unfinished + self._decoder.decode(file.read(), final)
            self._position = file.tell()
        *lines, self._unfinished = text.split("\n")
        if final and self._unfinished:
            lines.append(self._unfinished)
        for line in lines:
            print(printable(f"{self._name} | {line}"), flush=True)
