"""Python's copy of the ABI's numbers agrees with the headers, on each board."""

import pytest

from testbed.analysis.decode import arm, thumb
from testbed.model import abi
from tests.boards import board_under_test
from tests.guest.support import assert_ok, c_task, run_tasks

IN_C = {
    "RED_ZONE": "MTSS_RED_ZONE",
    "HEADER_BYTES": "sizeof(struct mtss_segment)",
    "MAX_SLOTS": "MTSS_MAX_SLOTS",
    "MIN_PAGE": "MTSS_MIN_PAGE",
    "MAX_PAGE": "MTSS_MAX_PAGE",
    "MAX_STACK": "MTSS_MAX_STACK",
    "MAX_WAIT_MS": "MTSS_MAX_WAIT_MS",
    "OUT_OF_STACK_SIGNAL": "MTSS_SIGNAL",
    "PROGRAM_BYTES": "sizeof(struct mtss_program)",
    "GUARD_OFFSET": "offsetof(struct mtss_program, guard)",
    "ENTER_OFFSET": "offsetof(struct mtss_program, enter)",
    "ENTER_COMMIT_OFFSET": "offsetof(struct mtss_program, enter_commit)",
    "RANGE_BYTES": "sizeof(struct mtss_range)",
    "RANGE_LENGTH_BITS": "__builtin_ctz(*(unsigned *)&(struct mtss_range){.offset = 1})",
    "CLAIM_UNIT": "MTSS_CLAIM_UNIT",
    "CLAIM_ALL": "MTSS_CLAIM_ALL",
}


@pytest.mark.every_board
def test_each_number_is_the_headers(env):
    is_thumb = board_under_test().instruction_set != "arm"
    wanted = {expression: getattr(abi, name) for name, expression in IN_C.items()} | {
        "MTSS_EXCEPTION_FRAME": abi.CORTEX_M_EXCEPTION_FRAME * is_thumb,
        "MTSS_CODE_BIT": (thumb if is_thumb else arm).CODE_BIT,
        "MTSS_RESUME_OFFSET + 8": (thumb if is_thumb else arm).RESUME,
    }
    prints = "".join(f'printf("%d\\n", (int)({expression}));\n' for expression in wanted)
    headers = "".join(f"#include <{name}.h>\n" for name in ("linux/mtss", "stddef", "stdio"))
    result = run_tasks(env, c_task(f"{headers}int main(void) {{\n{prints}}}", cflags=("-O0",)))
    assert_ok(result)
    assert dict(zip(wanted, map(int, result.tasks[0].stdout.split()), strict=True)) == wanted


def test_no_number_goes_unchecked():
    numbers = {name for name, value in vars(abi).items() if isinstance(value, int)}
    assert numbers == {*IN_C, "CORTEX_M_EXCEPTION_FRAME"}
