"""`testbed up --export` and `--import`: a finished build as one file.

The file is a gzipped tar archive of contents.json, root.tar (the base root) and stages/NAME/.
Any runtime can import what another exported.
"""

import platform
import tarfile
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pydantic

from testbed.host import base as bases
from testbed.host import disk, outputs, runtimes, steps
from testbed.host.build import BASE_MEGABYTES, current_base
from testbed.host.environment import Environment, open_environment
from testbed.host.runtimes import host
from testbed.host.stages import STAGES, with_needs
from testbed.model import paths
from testbed.model.errors import InputError, MachineryError
from testbed.model.output_files import replacing

CONTENTS = "contents.json"
ROOT = "root.tar"
# The root is most of the file, and higher levels take several times as long for a few percent.
COMPRESSION = 1


class _Output(pydantic.BaseModel):
    key: str = pydantic.Field(pattern="^[0-9a-f]{16}$")
    digest: str


class _Contents(pydantic.BaseModel):
    machine: str
    recipe: str
    packages: dict[str, str]
    stages: dict[str, _Output]
    root: bool = True


def export_build(
    runtime: str, names: Sequence[str], target: Path, listener: steps.Listener
) -> None:
    """Writes the base root with the outputs of the named stages and of those that they need."""
    with open_environment(runtime=runtime) as env:
        listener.started("export", str(target), None)
        write_build(env, [stage.name for stage in with_needs(names)], target)
    listener.finished("export")


def write_build(env: Environment, names: Sequence[str], target: Path, *, root: bool = True) -> None:
    """Writes just these stages' outputs. Without the root, it suits a machine that has that."""
    with tempfile.TemporaryDirectory(dir=paths.home()) as folder:
        contents = _Contents(
            machine=platform.machine(),
            recipe=env.base.recipe,
            packages=env.base.packages,
            stages={n: _Output(digest=env.stage(n).name, key=key_of(env, n)) for n in names},
            root=root,
        )
        with disk.explained():
            Path(folder, CONTENTS).write_text(contents.model_dump_json())
            if root:
                runtimes.get(env.base.runtime).export_root(env.base.root, Path(folder, ROOT))
        with (
            replacing(target) as file,
            tarfile.open(fileobj=file, mode="w:gz", compresslevel=COMPRESSION) as archive,
        ):
            for name in (CONTENTS, ROOT) if root else (CONTENTS,):
                archive.add(Path(folder, name), name)
            for name in contents.stages:
                archive.add(env.stage(name), f"stages/{name}")


def key_of(env: Environment, name: str) -> str:
    """The key to file a stage's output under. A stale one must not pass for its inputs' result."""
    output, key = env.stage(name), env.outputs.key(STAGES[name])
    return (
        key if key and output.with_name(f"{key}.key").resolve() == output.resolve() else output.name
    )


def import_build(runtime: str, source: Path, listener: steps.Listener) -> None:
    """Adds an exported build to this machine's. Nothing is added from a damaged file."""
    with disk.explained():
        runtimes.get(runtime).check()
        paths.home().mkdir(parents=True, exist_ok=True)
        listener.started("import", str(source), None)
        with tempfile.TemporaryDirectory(dir=paths.home()) as name:
            folder = Path(name)
            contents = _unpack(source, folder)
            with steps.locked("base", listener):
                base = current_base(runtime)
                if contents.root and (base is None or base.packages != contents.packages):
                    root = runtimes.get(runtime).import_root(contents.recipe, folder / ROOT)
                    bases.save(runtime, root)
            for stage, output in contents.stages.items():
                with steps.locked(stage, listener):
                    outputs.publish(stage, output.key, folder / "stages" / stage)
    listener.finished("import")


def _read_contents(source: Path) -> _Contents:
    try:
        with tarfile.open(source, "r|gz") as archive:
            first = archive.next()
            if first and first.name == CONTENTS and (listing := archive.extractfile(first)):
                return _Contents.model_validate_json(listing.read())
    except (pydantic.ValidationError, tarfile.TarError):
        pass
    raise _unusable(source, "it is not an exported build")


def _unpack(source: Path, folder: Path) -> _Contents:
    contents = _read_contents(source)
    _check_fits(source, contents)
    if contents.root:
        disk.require(paths.home(), BASE_MEGABYTES)
    try:
        # GNU tar stays inside the folder. Before Python 3.11.4, tarfile does not.
        host.tar("-xzf", source.absolute(), "--no-same-owner", "-C", folder)
    except MachineryError as error:
        if not disk.free_megabytes(folder):
            raise
        raise _unusable(source, f"it is damaged ({error})") from error
    for name, output in contents.stages.items():
        if outputs.content_digest(folder / "stages" / name) != output.digest:
            raise _unusable(source, f"its stage {name} is damaged")
    if contents.root and not (folder / ROOT).is_file():
        raise _unusable(source, f"it has no {ROOT}")
    return contents


def _check_fits(source: Path, contents: _Contents) -> None:
    if contents.machine != platform.machine():
        raise _unusable(source, f"it is for {contents.machine}, and this is {platform.machine()}")
    if contents.recipe != bases.recipe() or not set(contents.stages) <= set(STAGES):
        raise _unusable(source, "another version of the testbed wrote it")


def _unusable(source: Path, reason: str) -> InputError:
    return InputError(
        f"Cannot import {source}: {reason}. Write it again with `testbed up --export FILE`."
    )
