"""A Dask worker that offers its build as a resource, and so gets only runs for that build."""

import asyncio
import os
import queue
import socket
import sys
import uuid
from collections.abc import Callable
from functools import partial

from distributed import Worker, get_worker
from distributed.comm.addressing import get_address_host_port
from distributed.security import Security

from testbed.bench.cluster import network
from testbed.bench.cluster.build import Build, describe_all, resource_name
from testbed.bench.cluster.slots import Slot, UnfitError
from testbed.host.environment import open_environment
from testbed.machine.qemu import LOOPBACK
from testbed.model.errors import InputError, MachineryError

BUILDS = "testbed-builds"
NAME = "testbed-name"
"""What a worker tells the scheduler about itself."""

_JOIN_SECONDS = 60


class _Worker(Worker):
    """Hands each call to a slot."""

    def __init__(
        self, address: str, jobs: int, builds: dict[str, Build], name: str, **options: object
    ) -> None:
        super().__init__(
            address,
            nthreads=jobs,
            name=f"{name}-{uuid.uuid4().hex[:8]}",
            resources={resource_name(build): jobs for build in builds.values()},
            startup_information={BUILDS: lambda _: builds, NAME: lambda _: name},
            memory_limit=0,  # Dask would count only this process, which does none of the work.
            death_timeout=_JOIN_SECONDS,
            dashboard_address=network.ANY_LOOPBACK_PORT,
            **options,  # type: ignore[arg-type]
        )
        self._new_slot = partial(Slot, builds, name)
        self._slots = [self._new_slot() for _ in range(jobs)]
        self._idle: queue.SimpleQueue[int] = queue.SimpleQueue()
        for index in range(jobs):
            self._idle.put(index)
        self._leaving = False

    def perform(self, call: bytes) -> bytes:
        task = self.state.tasks[self.get_current_task()]
        index = self._idle.get()
        try:
            # A task is cancelled when its client goes. Dask itself would let it run to its end.
            outcome = self._slots[index].perform(call, lambda: task.state != "cancelled")
            if outcome is None:
                self._slots[index].stop()
                self._slots[index] = self._new_slot()
            return outcome or b""
        except UnfitError as error:
            if self._leaving:
                return b""
            # No answer must reach the scheduler, which then gives this worker's runs to others.
            print(f"testbed: this worker leaves: {error}", file=sys.stderr, flush=True)
            os._exit(error.exit_code)
        finally:
            self._idle.put(index)

    def stop_slots(self) -> None:
        self._leaving = True
        for slot in self._slots:
            slot.stop()


def serve(call: bytes) -> bytes:
    """Return a call's pickled outcome, or nothing if it was stopped. It runs as a Dask task."""
    worker = get_worker()
    assert isinstance(worker, _Worker)
    return worker.perform(call)


def work(
    address: str,
    security: Security,
    jobs: int,
    joined: Callable[[int], None],
    *,
    name: str | None = None,
    contact: str | None = None,
) -> None:
    """Make runs until the scheduler closes. Call `joined` with the port that we listen on.

    `contact` is where the scheduler finds that port, if a tunnel leads to it.
    """
    local = network.is_loopback(address)
    if not local and not address.startswith("tls://"):
        raise InputError(
            f"a worker runs whatever it is sent, so it will not join {address} in the open; "
            "use a tls:// address with --tls, or `testbed bench --hosts`"
        )
    network.configure()

    async def run(builds: dict[str, Build], folder: str) -> None:
        worker = _Worker(
            address,
            jobs,
            builds,
            name or socket.gethostname(),
            security=security,
            host=LOOPBACK if local else None,
            contact_address=contact,
            local_directory=folder,
        )
        try:
            try:
                await worker
            except (OSError, RuntimeError) as error:
                cause = network.root_cause(error)
                raise MachineryError(f"cannot join the scheduler at {address}: {cause}") from error
            joined(get_address_host_port(worker.listen_address)[1])
            await worker.finished()  # type: ignore[no-untyped-call]
        finally:
            await worker.close(executor_wait=False)
            worker.stop_slots()

    # While the environment is open, its stages are not pruned. Its scratch folder is removed even
    # after `kill -9`.
    with open_environment() as env, env.scratch() as folder:
        asyncio.run(run(describe_all(env), str(folder)))
