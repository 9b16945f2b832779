"""Moving a build to another home, and running it under the other runtimes."""

import io
import json
import platform
import shutil
import tarfile
from pathlib import Path

import click
import pytest

from testbed.host.base import recipe

# It prints Debian's release, and what the stage built.
LOOK = """if True:
    from testbed.host.environment import open_environment
    with open_environment() as env:
        done = env.run(["cat", "/etc/debian_version", env.stage("headers") / "file"])
        print(done.stdout.decode())
"""


def test_an_export_runs_under_bwrap_elsewhere(copy):
    archive, other = copy.folder / "build.tar.gz", copy.folder / "other"
    there = {"TESTBED_HOME": str(other)}
    try:
        up = ("up", "--board", "cortex-m3", "--only", "headers", "--only", "kernel")
        copy.testbed(*up, "--export", archive)
        said = copy.testbed(*up, "--runtime", "bwrap", "--import", archive, **there)
        assert {path.name for path in (other / "stages").iterdir()} == {
            "headers",
            "kernel-cortex-m3",
        }
        assert "kernel-cortex-m3:" not in said
        assert "headers:" not in said
        assert "base:" not in said
        release, made = copy.start("-c", LOOK, **there).communicate()[0].split()
        assert (release.partition(".")[0], made) == ("13", "headers")
        assert "headers: done" not in copy.testbed("up", "--only", "headers", **there)
        assert "gcc: done" in copy.testbed("up", "--only", "gcc", **there)
        assert not copy.leftovers()
    finally:
        archive.unlink(missing_ok=True)
        shutil.rmtree(other, ignore_errors=True)


def test_the_native_runtime_inside_the_base_root(env, copy):
    libraries = Path(click.__file__).parent.parent
    variables = {"PYTHONPATH": f"{copy.source}:{libraries}", "TESTBED_HOME": str(copy.home)}
    up = ["-m", "testbed", "up", "--runtime", "native", "--only", "headers"]
    for arguments in (up, ["-c", LOOK]):
        done = env.run(["python3", "-B", *arguments], cwd=copy.folder, variables=variables)
        assert done.returncode == 0, done.stderr.decode()
    assert done.stdout.split()[1] == b"headers"
    assert (copy.home / "runtime").read_text() == "native\n"


def packed(**changes: object) -> bytes:
    contents = {
        "machine": platform.machine(),
        "recipe": recipe(),
        "packages": {},
        "stages": {"headers": {"key": "0" * 16, "digest": "0" * 16}},
    }
    listing = json.dumps(contents | changes).encode()
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        member = tarfile.TarInfo("contents.json")
        member.size = len(listing)
        archive.addfile(member, io.BytesIO(listing))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("reason", "content"),
    [
        ("not an exported build", lambda: b"some text"),
        ("it is damaged", lambda: packed()[:-4]),
        ("stage headers is damaged", packed),
        ("it is for vax", lambda: packed(machine="vax")),
        ("another version", lambda: packed(recipe="old")),
    ],
)
def test_a_wrong_file_adds_nothing(copy, reason, content):
    (copy.folder / "file").write_bytes(content())
    assert reason in copy.testbed("up", "--import", "file", status=2)
    assert not copy.outputs("headers")
    assert not copy.leftovers()
