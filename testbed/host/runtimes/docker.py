"""The default runtime: the base root is a Docker image."""

import contextlib
import functools
import io
import os
import signal
import tarfile
import tempfile
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import docker
import docker.errors
import docker.types
import requests

from testbed.host.command_log import log_command
from testbed.host.runtimes import INSTALL_SCRIPT, PACKAGE_LIST, Launched, debian, host
from testbed.model import paths
from testbed.model.errors import MachineryError

DEBIAN_IMAGE = f"debian:{debian.SUITE}-slim"
BOOTSTRAPPED_IMAGE = f"mtss-testbed-debian:{debian.SUITE}"
REPOSITORY = "mtss-testbed-base"
# Its value is the testbed's home, which tells whose container this is.
LABEL = "mtss-testbed"
# Importing a root on a slow storage driver is one long request.
REQUEST_SECONDS = 1800
FAILURES = (docker.errors.DockerException, requests.RequestException)


@functools.cache
def _connect() -> docker.APIClient:
    try:
        api = docker.from_env().api
    except FAILURES as error:
        fix = (
            "Join the group docker (`sudo usermod -aG docker $USER`, then log in again)"
            if "Permission denied" in str(error)
            else "Install and start it (`sudo apt-get install docker.io`)"
        )
        place = os.environ.get("DOCKER_HOST", "its usual socket")
        raise MachineryError(
            f"Cannot reach the Docker daemon at {place}. {fix}, "
            "or do without it: `testbed up --runtime bwrap`."
        ) from error
    api.timeout = REQUEST_SECONDS
    return api


@contextlib.contextmanager
def _daemon() -> Iterator[docker.APIClient]:
    try:
        yield _connect()
    except docker.errors.ImageNotFound as error:
        raise MachineryError("The testbed's Docker image is gone. Run `testbed up`.") from error
    except FAILURES as error:
        raise MachineryError(f"Docker failed: {getattr(error, 'explanation', error)}") from error


def check() -> str:
    with _daemon() as api:
        return f"Docker {api.version()['Version']} answers"


def check_build() -> None:
    if exists(DEBIAN_IMAGE) or exists(BOOTSTRAPPED_IMAGE):
        return
    try:
        _connect().inspect_distribution(DEBIAN_IMAGE)  # type: ignore[no-untyped-call]
    except FAILURES:
        debian.check()


def storage() -> Path | None:
    with _daemon() as api:
        return Path(api.info()["DockerRootDir"])


def exists(root: str) -> bool:
    with _daemon() as api, contextlib.suppress(docker.errors.ImageNotFound):
        api.inspect_image(root)  # type: ignore[no-untyped-call]
        return True
    return False


def _follow(events: Iterable[dict[str, Any]], log: IO[bytes]) -> None:
    for event in events:
        if "error" in event:
            raise MachineryError(f"Docker failed: {event['error']}")
        log.write(event.get("stream", "").encode())


def _import(archive: Path, image: str) -> str:
    repository, tag = image.split(":")
    with _daemon() as api:
        answer = api.import_image(str(archive), repository=repository, tag=tag)
    if '"error"' in str(answer):
        raise MachineryError(f"Docker cannot import {image}: {answer}")
    return image


def _debian_image(log: IO[bytes]) -> str:
    for image in (DEBIAN_IMAGE, BOOTSTRAPPED_IMAGE):
        if exists(image):
            return image
    try:
        with _daemon() as api:
            _follow(api.pull(DEBIAN_IMAGE, stream=True, decode=True), log)
        return DEBIAN_IMAGE
    except MachineryError as error:
        log.write(f"{error}\nCannot pull {DEBIAN_IMAGE}: bootstrapping it instead.\n".encode())
    with tempfile.TemporaryDirectory(dir=paths.home()) as folder:
        archive = Path(folder, "debian.tar")
        debian.bootstrap(archive, log)
        return _import(archive, BOOTSTRAPPED_IMAGE)


def build(recipe: str, log: IO[bytes]) -> str:
    image = f"{REPOSITORY}:{recipe}"
    if exists(image):
        return image
    context = io.BytesIO()
    with tarfile.open(fileobj=context, mode="w", dereference=True) as archive:
        for name in ("Dockerfile", INSTALL_SCRIPT):
            archive.add(paths.resources() / name, name)
    context.seek(0)
    arguments = {"BASE": _debian_image(log), **debian.proxies()}
    with _daemon() as api:
        events = api.build(
            fileobj=context,
            custom_context=True,
            target="base",
            tag=image,
            buildargs=arguments,
            network_mode="host",
            rm=True,
            forcerm=True,
            decode=True,
        )
        _follow(events, log)
    return image


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Delays Ctrl-C: the daemon finishes a request even if its sender has gone."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pending: list[int] = []
    before = {
        number: signal.signal(number, lambda sent, _: pending.append(sent))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if pending:
            signal.raise_signal(pending[0])


class Container:
    """A container that is named before it is made, so that an interruption cannot lose it."""

    def __init__(self) -> None:
        self.name = f"mtss-testbed-{uuid.uuid4().hex[:12]}"
        self._asked = time.monotonic()

    def create(self, image: str, command: list[str], **options: Any) -> None:
        log_command(command, f"container of {image}")
        with _daemon() as api:
            labels = {LABEL: str(paths.home())}
            api.create_container(image, command, name=self.name, labels=labels, **options)

    def ended(self) -> bool:
        if time.monotonic() - self._asked < 1:
            return False
        self._asked = time.monotonic()
        with _daemon() as api, contextlib.suppress(docker.errors.NotFound):
            return not api.inspect_container(self.name)["State"]["Running"]
        return True

    def finish(self) -> None:
        with contextlib.suppress(*FAILURES):
            _connect().wait(self.name, timeout=host.GRACE_SECONDS, condition="removed")
        self.stop()

    def stop(self) -> None:
        with contextlib.suppress(MachineryError, *FAILURES):
            _connect().remove_container(self.name, force=True)


@contextlib.contextmanager
def _unstarted(image: str) -> Iterator[str]:
    container = Container()
    try:
        with _uninterrupted():
            container.create(image, ["true"])
        yield container.name
    finally:
        container.stop()


def package_list(root: str) -> str:
    with _daemon() as api, _unstarted(root) as name:
        chunks, _ = api.get_archive(name, f"/{PACKAGE_LIST}")
        with tarfile.open(fileobj=io.BytesIO(b"".join(chunks))) as archive:
            file = archive.extractfile(Path(PACKAGE_LIST).name)
            assert file is not None
            return file.read().decode()


def export_root(root: str, archive: Path) -> None:
    with _daemon() as api, _unstarted(root) as name, archive.open("wb") as file:
        file.writelines(api.export(name))


def import_root(recipe: str, archive: Path) -> str:
    return _import(archive, f"{REPOSITORY}:{recipe}-{uuid.uuid4().hex[:8]}")


def _user(api: docker.APIClient) -> tuple[str, list[str]]:
    """The user and the further groups that write files as the caller."""
    if os.getuid() and "name=rootless" in api.info().get("SecurityOptions", []):
        return "0:0", []
    return f"{os.getuid()}:{os.getgid()}", [str(group) for group in os.getgroups()]


def caller() -> str:
    """The USER:GROUP with which a container writes files as the caller."""
    with _daemon() as api:
        return _user(api)[0]


def _cpu_shares() -> int | None:
    """Carries `nice` into the container, by the scheduler's own scale of weights."""
    niceness = os.getpriority(os.PRIO_PROCESS, 0)
    return round(1024 / 1.25**niceness) if niceness > 0 else None


def launch(root: str, arguments: list[str], mounts: list[Path], log: Path) -> Launched:
    container = Container()
    # The shell stays as process 1, where it reaps orphans.
    command = ["sh", "-c", 'python3 "$@" 2>"$0"; exit', str(log), *arguments]
    try:
        with _daemon() as api, _uninterrupted():
            user, groups = _user(api)
            settings = api.create_host_config(
                auto_remove=True,
                cpu_shares=_cpu_shares(),
                group_add=list(groups),
                log_config=docker.types.LogConfig(type="none"),
                mounts=[docker.types.Mount(str(path), str(path), "bind") for path in mounts],
                network_mode="host",
                read_only=True,
                security_opt=["label=disable"],
            )
            container.create(root, command, user=user, host_config=settings)
            api.start(container.name)
    except BaseException:
        container.stop()
        raise
    return container
