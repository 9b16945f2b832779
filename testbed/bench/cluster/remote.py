"""What runs on an SSH host: it takes what it lacks of the client's build, and then works.

    client: the offer: its machine, packages and stages
    host:   what it lacks
    client: if it lacks anything, a size and an archive of that size
    client: the order: addresses and key
    host:   the port of its worker
    client: an empty line now and then

It ends when its input closes or falls silent, so nothing outlives the client.
"""

import json
import os
import platform
import signal
import sys
import tempfile
import threading
from pathlib import Path
from typing import Any

from testbed.bench.cluster.slots import WORKING_MEGABYTES
from testbed.host import base as bases
from testbed.host import build, disk, runtimes, transfer
from testbed.host.outputs import Outputs
from testbed.model.errors import MachineryError, TestbedError
from testbed.model.paths import home

MARK = "testbed-answer: "
"""Tells an answer from whatever a login shell prints."""
PULSE_SECONDS = 10
_SILENCE_SECONDS = 120
_CHUNK = 1 << 20


class _Silent:
    def waiting(self, name: str) -> None: ...

    def started(self, name: str, title: str, log: Path | None) -> None: ...

    def finished(self, name: str) -> None: ...


def _hear() -> Any:
    return json.loads(sys.stdin.buffer.readline() or sys.exit())


def _answer(message: object) -> None:
    print(f"{MARK}{json.dumps(message)}", flush=True)


def _take_build(runtime: str, offer: dict[str, Any]) -> None:
    if offer["machine"] != platform.machine():
        raise MachineryError(f"it is {platform.machine()}, and the build is for {offer['machine']}")
    base = build.current_base(runtime)
    if base is None and runtime == "native":  # The system itself is the root.
        base = bases.save(runtime, "/")
    root = runtime != "native" and (base is None or base.packages != offer["packages"])
    found = Outputs(base.packages if base and not root else offer["packages"])
    stages = [
        name
        for name, digest in offer["stages"].items()
        if (output := found.usable(name)) is None or output.name != digest
    ]
    found.close()
    # The archive and what it holds are on the disk at once.
    megabytes = 2 * sum(offer["bytes"][name] for name in stages) >> 20
    disk.require(home(), megabytes + root * build.BASE_MEGABYTES + WORKING_MEGABYTES)
    disk.require(Path(tempfile.gettempdir()), WORKING_MEGABYTES)
    _answer({"root": root, "stages": stages})
    if root or stages:
        with disk.explained(), tempfile.NamedTemporaryFile(dir=home()) as archive:
            left = _hear()
            while left:
                left -= archive.write(sys.stdin.buffer.read(min(left, _CHUNK)) or sys.exit())
            archive.flush()
            transfer.import_build(runtime, Path(archive.name), _Silent())


def _end_with_client() -> None:
    signal.alarm(_SILENCE_SECONDS)
    while os.read(sys.stdin.fileno(), _CHUNK):
        signal.alarm(_SILENCE_SECONDS)
    os._exit(0)


def main() -> None:
    """Serve one client."""
    from testbed.bench.cluster import network, worker

    offer = _hear()
    runtime = bases.working_runtime()
    if runtime is None:
        runtime = bases.chosen_runtime()
        runtimes.get(runtime).check()  # It says what is wrong.
    os.environ.update(TESTBED_RUNTIME=runtime, TESTBED_ALLOW_STALE=str(int(offer["stale"])))
    _take_build(runtime, offer)
    order = _hear()
    threading.Thread(target=_end_with_client, daemon=True).start()
    worker.work(
        order["address"],
        network.security_of(order["key"]),
        order["jobs"] or len(os.sched_getaffinity(0)),
        _answer,
        name=order["name"],
        contact=order["contact"],
    )


if __name__ == "__main__":
    try:
        main()
    except ImportError as error:
        sys.exit(f"{error}; install a newer testbed there")
    except TestbedError as error:
        sys.exit(" ".join(str(error).split()))
