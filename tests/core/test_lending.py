"""The real core, under the sanitizers, while tasks call, return, jump, start and end in any order.

player.c holds the properties.
"""

import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from testbed.model.paths import resources
from tests.kernel.support import QUICK

MTSS = resources() / "mtss"
FLAGS = ("-g", "-O1", "-Wall", "-Wextra", "-Werror", "-fno-sanitize-recover=all")


def build_player(mtss: Path, output: Path) -> Path:
    sources = (
        Path(__file__).with_name("player.c"),
        mtss / "core/core.c",
        mtss / "ports/host/host.c",
    )
    include = (f"-I{mtss}", f"-I{mtss / 'ports/host'}")
    command = ["cc", *FLAGS, "-fsanitize=address,undefined", *include, *sources, "-o", output]
    subprocess.run(command, check=True)
    return output


@pytest.fixture(scope="module")
def player(tmp_path_factory) -> Path:
    return build_player(MTSS, tmp_path_factory.mktemp("core") / "player")


def play(player: Path, script: str) -> subprocess.CompletedProcess:
    # The leak checker needs ptrace, which containers may lack; the core allocates nothing.
    options = {"ASAN_OPTIONS": "detect_leaks=0"}
    return subprocess.run(player, input=script, text=True, capture_output=True, env=options)


pages = st.sampled_from([32, 64, 128, 512])
tasks = st.integers(0, 7)
stacks = st.tuples(st.integers(0, 500).map(lambda n: 8 * n), pages, st.sampled_from([1, 1, 1, 0]))
needs = st.one_of(st.integers(1, 20), st.integers(1, 200)).map(lambda n: 8 * n)
calls = st.builds("check {0} {1} push {0}".format, tasks, needs)
steps = st.one_of(
    calls,
    st.builds(lambda call, times: " ".join([call] * times), calls, st.integers(2, 12)),
    st.builds("check {} {}".format, tasks, needs),
    st.builds(lambda task, times: f"return {task} " * times, tasks, st.integers(1, 8)),
    st.builds("jump {} {}".format, tasks, st.integers(1, 9)),
    st.builds("{} {}".format, st.sampled_from(["start", "start", "end"]), tasks),
)


@st.composite
def scripts(draw) -> str:
    shapes = draw(st.lists(stacks, min_size=2, max_size=5))
    page, policy = draw(pages), draw(st.integers(0, 1))
    guard, pool = draw(st.sampled_from([0, 32, 128])), page * draw(st.sampled_from([0, 0, 9]))
    group = [page, policy, guard, pool, len(shapes), *(n for shape in shapes for n in shape)]
    starts = [f"start {task}" for task in range(len(shapes))]
    return " ".join([*map(str, group), *starts, *draw(st.lists(steps, min_size=40, max_size=100))])


def test_no_task_ever_loses_or_shares_a_byte(player):
    totals = []

    @settings(QUICK)
    @given(scripts())
    def run(script):
        done = play(player, script)
        assert done.returncode == 0, done.stderr
        totals.append([int(word) for word in done.stdout.split()])

    run()
    grants, refusals = map(sum, zip(*totals, strict=True))
    assert grants > 10 * len(totals) and refusals


def test_a_stack_with_too_many_pages_gets_larger_ones(player):
    """The frame takes nearly all of the other stack, which 16 bits of 32-byte pages would not."""
    done = play(player, f"32 0 128 0 2 64 32 1 {3 << 20} 32 1 start 0 check 0 {(3 << 20) - 256}")
    assert (done.returncode, done.stdout) == (0, "2 0\n"), done.stderr


@pytest.mark.parametrize(
    ("right", "wrong", "script"),
    [
        ("promise > keep ? promise : keep", "promise ? keep : keep", "check 1 896 check 0 600"),
        ("mtss_port_set_limit(lender);", "(void)lender;", "check 0 600"),
    ],
    ids=["promise", "limit"],
)
def test_the_player_notices_a_missing_protection(player, tmp_path, right, wrong, script):
    script = f"128 0 128 0 2 64 128 1 1024 128 1 start 0 start 1 {script}"
    weak = shutil.copytree(MTSS, tmp_path / "mtss")
    source = (weak / "core/segments.c").read_text()
    assert source.count(right) == 1
    (weak / "core/segments.c").write_text(source.replace(right, wrong))
    assert play(player, script).returncode == 0
    assert "assert_owned" in play(build_player(weak, tmp_path / "player"), script).stderr
