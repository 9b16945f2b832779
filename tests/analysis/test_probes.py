"""Stack probes that no flag of ours asked for stay inside what the function's check has found."""

from dataclasses import replace

import pytest

from testbed.bench.bounds import bound_task
from testbed.model.schemes import BASELINE
from tests.boards import board_under_test
from tests.build.cc.support import stock_gcc, write
from tests.build.link.support import Linked
from tests.guest.support import assert_ok, c_task, run_tasks

pytestmark = pytest.mark.every_board

SIZES = (8, 200, 5000, 15000, 100000, 1234568)
PROBED = "void use(void *);\n" + "".join(
    f"void take{size}(void) {{ char bytes[{size}]; use(bytes); use(bytes); }}\n" for size in SIZES
)
USE = "__attribute__((noipa)) void use(void *bytes) { *(char *)bytes = 1; }\n"


def main_for(sizes):
    calls = "".join(f"void take{size}(void); take{size}(); " for size in sizes)
    return f"{USE}int main(void) {{ {calls}return 0; }}\n"


def test_probes_that_a_pragma_asks_for_count_as_frame(env):
    plain = Linked(env, PROBED + main_for(SIZES))
    probed = Linked(
        env, '#pragma GCC optimize("stack-clash-protection")\n' + PROBED + main_for(SIZES)
    )
    for size in SIZES:
        # GCC probes as far as the whole frame is long, but starts below the saved registers.
        frame = plain.frame(f"take{size}")
        pushed = min(depth for _, depth, _ in frame.uses)
        assert probed.frame(f"take{size}").size == frame.size + pushed


def test_probes_in_another_compilers_object_touch_no_other_task(env, tmp_path):
    write(tmp_path, {"probed.c": PROBED})
    stock_gcc(env, tmp_path, "-O2 -ffixed-r10 -fno-short-enums -fstack-check -c probed.c")
    tasks = [c_task(main_for([size]), str(size), stack=0) for size in SIZES[:-1]]
    tasks = [replace(task, sources=(*task.sources, tmp_path / "probed.o")) for task in tasks]
    assert_ok(run_tasks(env, *tasks, pool=1 << 18, audit=True))
    assert 104392 < bound_task(env, tasks[-1], BASELINE, board_under_test()).bound_bytes < 104500
