"""GCC's gcc.c-torture/execute, from the source package in the build environment."""

from pathlib import Path

from testbed.host.cache import cached_folder, digest_of
from testbed.host.environment import Environment
from testbed.model.errors import MachineryError
from tools.conformance.cases import LEVELS, Case, Key
from tools.conformance.directives import read_directives

_TARBALL = "/usr/src/gcc-arm-none-eabi-source.tar.xz"
_TESTS = "gcc.c-torture/execute"
# A few tests include a file from gcc.dg.
_MEMBERS = (f"{_TESTS}/*.[ch]", "gcc.dg/pr*.c", "gcc.dg/tree-ssa/pr*.c")
_MOST_INSTRUCTIONS = 1_000_000_000


def keys(env: Environment) -> list[Key]:
    """Return every test at every level."""
    return [(file.name, level) for file in sorted(_folder(env).glob("*.c")) for level in LEVELS]


def case(env: Environment, key: Key, _folder_for_it: Path) -> Case:
    """Return a test with the options that it asks for."""
    name, level = key
    source = _folder(env) / name
    wishes = read_directives(source.read_text(errors="replace"), [level])
    # As in GCC's own harness, a test's options come last.
    flags = (level, "-w", "-fpermissive", *wishes.options)
    return Case(name, level, source, flags, _MOST_INSTRUCTIONS, wishes.skip)


def _folder(env: Environment) -> Path:
    def unpack(folder: Path) -> None:
        members = (f"./gcc/testsuite/{pattern}" for pattern in _MEMBERS)
        options = ("--no-same-owner", "--strip-components=3", "--wildcards")
        done = env.run(["tar", "-xf", _TARBALL, *options, *members], cwd=folder)
        if done.returncode:
            raise MachineryError(f"could not unpack GCC's tests: {done.stderr.decode()}")

    version = env.base.packages["gcc-arm-none-eabi-source"]
    return cached_folder("conformance", digest_of(version, _MEMBERS), unpack) / _TESTS
