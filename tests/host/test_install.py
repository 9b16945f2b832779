"""An installed testbed needs nothing from the checkout."""

import shutil
import subprocess
import sys

import pytest

from testbed.host.stages import STAGES, digest, input_files
from testbed.model import paths

# Equal digests mean that the installed testbed builds, and finds, the same stages.
REPORT = """if True:
    from testbed.model import paths
    from testbed.host.base import recipe
    from testbed.host.stages import STAGES, digest, input_files
    from testbed.model.manifest import bundled_names
    print(paths.resources())
    print(*(digest(paths.resources(), input_files(stage)) for stage in STAGES.values()))
    print(recipe(), *bundled_names())
"""
PIP = (sys.executable, "-m", "pip", "--quiet")
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation")


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_testbed_has_every_input(tmp_path, origin):
    checkout, target = tmp_path / "checkout", tmp_path / "installed"
    shutil.copytree(paths.resources(), checkout, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    expected = " ".join(digest(checkout, input_files(stage)) for stage in STAGES.values())
    if origin == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, "-w", tmp_path, checkout], check=True)
        [requirement] = tmp_path.glob("*.whl")
    else:
        git = ["git", "-C", checkout, "-c", "user.name=Test", "-c", "user.email=test@localhost"]
        for step in (["init", "-q"], ["add", "."], ["commit", "-q", "--no-gpg-sign", "-m", "All"]):
            subprocess.run([*git, *step], check=True)
        requirement = f"git+{checkout.as_uri()}"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", target, requirement], check=True)
    shutil.rmtree(checkout)

    def ask(*argv: object) -> str:
        variables = {"PYTHONPATH": str(target)}
        return subprocess.check_output(argv, cwd=tmp_path, env=variables, text=True)

    resources, digests, rest = ask(sys.executable, "-c", REPORT).splitlines()
    assert resources == str(target / "testbed/resources")
    assert digests == expected
    assert "field" in rest.split()
    assert (target / "testbed/resources/Dockerfile").is_file()
    assert "--runtime" in ask(target / "bin/testbed", "up", "--help")
