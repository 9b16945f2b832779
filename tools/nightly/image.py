"""Builds the self-contained image from this machine's finished build: `python -m nightly.image`."""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path, PurePosixPath

import click
import docker
import filelock
from packaging.requirements import Requirement

from testbed.bench.cluster.build import files_in, source_files
from testbed.cli.failures import reported
from testbed.host import stages, transfer
from testbed.host.cache import cached_folder, digest_of
from testbed.host.environment import Environment, open_environment
from testbed.host.outputs import LATEST
from testbed.host.runtimes import debian
from testbed.host.runtimes import docker as runtime
from testbed.model.boards import DEFAULT
from testbed.model.errors import MachineryError
from testbed.model.paths import home

TAG = "mtss-testbed:latest"
CHECKOUT = Path(__file__).resolve().parents[2]
SOURCE = PurePosixPath("/opt/testbed/source")
HOME = PurePosixPath("/opt/testbed/home")

_DEPLOY = CHECKOUT / "tools" / "deploy"
_USER = 1000
_PYTHON = "3.13"  # Debian 13's.
_PROJECT = ("pyproject.toml", "requirements.lock", "LICENSE", "LICENSES")
_FOR_THE_NIGHT = ("conformance.py", "nightly.py", "tools/nightly", "tests")
_LOG_TAIL = 15

_Files = Mapping[PurePosixPath, Path | bytes | str]
"""What to put where: a file or a link to copy, a file's content, or a link's target."""


def sources() -> list[Path]:
    """List the files of the checkout that go into the image."""
    return source_files() + files_in(CHECKOUT, _FOR_THE_NIGHT)


def _entry(name: PurePosixPath, kind: bytes, mode: int) -> tarfile.TarInfo:
    info = tarfile.TarInfo(str(name).lstrip("/"))
    info.type, info.mode, info.uid, info.gid = kind, mode, _USER, _USER
    return info


def _write_layer(target: Path, files: _Files) -> None:
    """Equal files give an equal archive, which Docker then finds in its cache."""
    folders = {folder for name in files for folder in name.parents if folder.is_relative_to(HOME)}
    with tarfile.open(target, "w") as archive:
        for folder in sorted(folders):
            archive.addfile(_entry(folder, tarfile.DIRTYPE, 0o777))
        for name, item in sorted(files.items()):
            if isinstance(item, Path) and item.is_symlink():
                item = str(item.readlink())
            if isinstance(item, str):
                info, content = _entry(name, tarfile.SYMTYPE, 0o777), b""
                info.linkname = item
            else:
                runs = isinstance(item, Path) and item.stat().st_mode & 0o100
                info = _entry(name, tarfile.REGTYPE, 0o755 if runs else 0o644)
                content = item.read_bytes() if isinstance(item, Path) else item
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))


def _wheels() -> Path:
    """Fetch the libraries with the host's pip, whose settings thus stay out of the image."""
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
    wanted = [*project["project"]["dependencies"], *project["build-system"]["requires"]]
    wanted += ["editables", "pytest"]
    # pip would judge the markers by the host's Python.
    python = {"python_version": _PYTHON, "python_full_version": f"{_PYTHON}.0"}
    lines = (CHECKOUT / "requirements.lock").read_text().splitlines()
    locked = (Requirement(line) for line in lines if line[:1].isalnum())
    pins = [f"{r.name}{r.specifier}" for r in locked if not r.marker or r.marker.evaluate(python)]

    def download(folder: Path) -> None:
        (folder / "pins").write_text("\n".join(pins))
        options = ["--python-version", _PYTHON, "--only-binary", ":all:", "--constraint", "pins"]
        pip = [sys.executable, "-m", "pip", "download", "--quiet", *options, *wanted]
        if subprocess.run(pip, cwd=folder, check=False).returncode:
            raise MachineryError("pip could not fetch the image's libraries; its message is above")

    return cached_folder("wheels", digest_of(wanted, pins), download)


def _python_layer() -> _Files:
    files = [_DEPLOY / "python.sh", *_wheels().glob("*.whl")]
    project = {SOURCE / file: CHECKOUT / file for file in files_in(CHECKOUT, _PROJECT)}
    return project | {PurePosixPath("/tmp/python", file.name): file for file in files}


def _stage_layer(env: Environment, names: Iterable[str]) -> _Files:
    return {
        HOME / "stages" / name / file.relative_to(env.stage(name).parent): file
        for name in names
        for file in env.stage(name).rglob("*")
        if file.is_symlink() or file.is_file()
    }


def _source_layer(env: Environment) -> _Files:
    """The checkout, and the records that say that the stages are what it builds."""
    files: dict[PurePosixPath, Path | bytes | str] = {
        SOURCE / file: CHECKOUT / file for file in sources()
    }
    native = replace(env.base, runtime="native", root="/")
    files[HOME / "base" / "native.json"] = json.dumps(asdict(native)).encode()
    for name in stages.STAGES:
        for link in (LATEST, f"{transfer.key_of(env, name)}.key") if _has(env, name) else ():
            files[HOME / "stages" / name / link] = env.stage(name).name
    return files


def _has(env: Environment, name: str) -> bool:
    return env.outputs.usable(name) is not None


@contextmanager
def _context(env: Environment) -> Iterator[Path]:
    needed = stages.names_for(DEFAULT)
    others = [n for n in stages.STAGES if n != "gcc" and (n in needed or _has(env, n))]
    with tempfile.TemporaryDirectory(dir=home()) as name:
        folder = Path(name)
        for file in ("Dockerfile", "packages.sh"):
            (folder / file).write_bytes((_DEPLOY / file).read_bytes())
        _write_layer(folder / "python.tar", _python_layer())
        _write_layer(folder / "gcc.tar", _stage_layer(env, ["gcc"]))
        _write_layer(folder / "stages.tar", _stage_layer(env, others))
        _write_layer(folder / "source.tar", _source_layer(env))
        yield folder


def build_from(folder: Path, base: str, tag: str, target: str | None = None) -> str:
    """Build a folder's Dockerfile on `base`, and return the image's id."""
    said: list[str] = []
    try:
        api = docker.from_env(timeout=runtime.REQUEST_SECONDS).api
        # Docker keeps the proxy's variables out of the image and of its history.
        for event in api.build(
            path=str(folder),
            target=target,
            tag=tag,
            buildargs={"BASE": base, **debian.proxies()},
            network_mode="host",
            rm=True,
            forcerm=True,
            decode=True,
        ):
            said += event.get("stream", "").splitlines()
            if "error" in event:
                tail = "".join(f"\n  {line}" for line in [*filter(None, said)][-_LOG_TAIL:])
                raise MachineryError(f"Building {tag} failed: {event['error']}{tail}")
        return str(api.inspect_image(tag)["Id"])  # type: ignore[no-untyped-call]
    except runtime.FAILURES as error:
        raise MachineryError(f"Docker failed: {error}") from error


def build(tag: str = TAG, target: str = "image") -> str:
    """Return the image's id. The target `tools` has neither the testbed's code nor its stages."""
    with open_environment() as env:
        if env.base.runtime != "docker":
            raise MachineryError(
                "The image starts from Docker's root. Run `make up RUNTIME=docker`."
            )
        # Of two builds at once, the second then finds the first's layers.
        with filelock.FileLock(home() / "locks" / "image.lock"), _context(env) as folder:
            return build_from(folder, env.base.root, tag, target)


@click.command()
@click.option("--tag", default=TAG, show_default=True)
def main(tag: str) -> None:
    """Build the image in which `testbed` runs natively, from the finished build."""
    with reported():
        build(tag)
        click.echo(f"The image is {tag}.", err=True)


if __name__ == "__main__":
    main()
