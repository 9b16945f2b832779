"""Hands calls to Dask, a few more at a time than the workers can make."""

import asyncio
import contextlib
import pickle
import threading
import time
import uuid
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import Future
from typing import Any, TypeVar

from dask.utils import key_split
from distributed import Client, KilledWorker, Scheduler
from distributed.security import Security

from testbed.bench.cluster import network
from testbed.bench.cluster.build import Build, differences, resource_name
from testbed.bench.cluster.calls import Outcome, task_for
from testbed.bench.cluster.worker import BUILDS, NAME, serve
from testbed.machine.qemu import LOOPBACK
from testbed.model.errors import MachineryError

T = TypeVar("T")
Say = Callable[[str], None]

_CONNECT_SECONDS = 15
_CLOSE_SECONDS = 10
_WATCH_SECONDS = 0.5
_CALLS_PER_SLOT = 2
"""One is made while the next waits beside it. The rest wait here, where they take little memory."""


class Dispatcher:
    """A Dask client with an event loop of its own. Only `call` belongs to that loop."""

    def __init__(self, loop: asyncio.AbstractEventLoop, build: Build, say: Say) -> None:
        self._loop = loop
        self._build = build
        self._resources = {resource_name(build): 1}
        self._say = say
        self._stack = contextlib.AsyncExitStack()
        self._workers: dict[str, dict[str, Any]] = {}
        self._window = asyncio.Semaphore(0)
        self._width = 0
        self._pending: set[asyncio.Task[Any]] = set()
        self._watcher: asyncio.Task[None] | None = None
        self._failure: MachineryError | None = None

    def start_scheduler(self, security: Security) -> int:
        """Start a scheduler on loopback, and return its port."""

        async def start() -> int:
            scheduler = Scheduler(
                protocol="tls",
                host=LOOPBACK,
                port=0,
                security=security,
                dashboard=False,
                dashboard_address=network.ANY_LOOPBACK_PORT,
            )
            return int((await self._stack.enter_async_context(scheduler)).port)

        return self.start(start()).result()

    def connect(self, address: str, security: Security, patience: float) -> None:
        """Use this scheduler. Calls fail once it has had no worker for `patience` seconds."""

        async def connect() -> None:
            self._client = Client(
                address,
                security=security,
                asynchronous=True,
                set_as_default=False,
                direct_to_workers=False,
                timeout=_CONNECT_SECONDS,
            )
            try:
                await self._stack.enter_async_context(self._client)
                await self._count_workers()
            except OSError as error:
                cause = network.root_cause(error)
                raise MachineryError(f"cannot reach the scheduler at {address}: {cause}") from error
            if not self._slots():
                self._say(f"waiting for `testbed worker {address}` with this build")
            self._watcher = asyncio.create_task(self._watch(address, patience))

        self.start(connect()).result()

    def start(self, work: Coroutine[Any, Any, T]) -> Future[T]:
        """Run a coroutine on the loop. It fails if the cluster does."""

        async def guarded() -> T:
            task = asyncio.current_task()
            assert task is not None
            self._pending.add(task)
            try:
                if self._failure is None:
                    return await work
            except asyncio.CancelledError:
                if self._failure is None:
                    raise
            finally:
                self._pending.discard(task)
                work.close()
            assert self._failure is not None
            raise self._failure

        return asyncio.run_coroutine_threadsafe(guarded(), self._loop)

    def submit(self, function: Callable[..., T], *arguments: object) -> Future[T]:
        """Call `function(env, *arguments)` on some worker."""

        async def call() -> T:
            async with self.turn():
                return await self.call(function, *arguments)

        return self.start(call())

    def turn(self) -> asyncio.Semaphore:
        """Give what to hold while calling."""
        return self._window

    async def call(self, function: Callable[..., T], *arguments: object) -> T:
        """Return what `function(env, *arguments)` gives on some worker.

        Dask makes the call again if its worker is lost, and for no other reason.
        """
        future = self._client.submit(
            pickle.loads,
            task_for(serve, function, *arguments),
            # A plain string would be a group of its own, and the scheduler never forgets a group.
            key=(function.__name__.strip("_"), uuid.uuid4().hex),
            resources=self._resources,
            pure=False,
            retries=0,
        )
        try:
            answer = await future
        except KilledWorker as error:
            raise MachineryError(
                f"{error.allowed_failures + 1} workers in turn were lost during one run, "
                f"the last at {error.last_worker.address}; see what they printed"
            ) from error
        except (asyncio.CancelledError, Exception) as error:
            if (task := asyncio.current_task()) and task.cancelling():
                raise
            raise MachineryError(f"the cluster gave up a run: {error!r}") from error
        finally:
            future.release()
        if not answer:
            raise MachineryError("a worker stopped a run that was still wanted")
        outcome: Outcome = pickle.loads(answer)
        value: T = outcome.unwrap()
        return value

    def _misfit(self, worker: dict[str, Any]) -> str:
        """Say how a worker's build differs from ours, if it does."""
        return differences(self._build, worker[BUILDS].get(self._build["board"], {}))

    def _slots(self) -> int:
        return sum(each["nthreads"] for each in self._workers.values() if not self._misfit(each))

    async def _count_workers(self) -> None:
        if self._client.scheduler is None:
            raise ConnectionError("it closed the connection")
        listed = (await self._client.scheduler.identity(n_workers=-1))["workers"]
        before = self._workers
        self._workers = {each["id"]: each for each in listed.values() if BUILDS in each}
        for key, worker in self._workers.items():
            if key not in before and (other := self._misfit(worker)):
                self._say(f"refusing the worker {worker[NAME]}, which has another build: {other}")
        for key, worker in before.items():
            if key not in self._workers and not self._misfit(worker):
                self._say(f"lost the worker {worker[NAME]}; its runs go to the others")
        while self._width < _CALLS_PER_SLOT * self._slots():
            self._width += 1
            self._window.release()

    async def _watch(self, address: str, patience: float) -> None:
        staffed = time.monotonic()
        while self._failure is None:
            await asyncio.sleep(_WATCH_SECONDS)
            key_split.cache_clear()  # It would keep the keys of the last 100,000 calls.
            try:
                await self._count_workers()
            except (OSError, RuntimeError) as error:
                self._fail(f"lost the scheduler at {address}: {network.root_cause(error)}")
            if self._slots() or not self._pending:
                staffed = time.monotonic()
            elif time.monotonic() - staffed > patience:
                self._fail("the cluster has no worker with this build")

    def _fail(self, cause: str) -> None:
        self._failure = MachineryError(f"{cause}; finished runs are kept, so start again to resume")
        for task in self._pending:
            task.cancel()

    def leave(self) -> None:
        """Give up the calls that are under way, and take no more notice of the workers."""

        def cancel() -> None:
            for task in filter(None, (self._watcher, *self._pending)):
                task.cancel()

        self._loop.call_soon_threadsafe(cancel)

    def close(self) -> None:
        """Disconnect, and end our own scheduler if there is one."""
        self.leave()
        closing = asyncio.run_coroutine_threadsafe(self._stack.aclose(), self._loop)
        with contextlib.suppress(OSError):
            closing.result(_CLOSE_SECONDS)


@contextlib.contextmanager
def open_dispatcher(build: Build, say: Say) -> Iterator[Dispatcher]:
    """Give a dispatcher that has yet to connect."""
    network.configure()
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="dask", daemon=True)
    thread.start()
    dispatcher = Dispatcher(loop, build, say)
    try:
        yield dispatcher
    finally:
        dispatcher.close()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
