"""A link that fails gives its causes, and nothing else."""

import pytest

from testbed.build.compile import build_task
from testbed.model.errors import InputError
from testbed.model.schemes import DEFAULT
from tests.boards import board_under_test
from tests.build.link.support import with_assembly
from tests.guest.support import c_task

pytestmark = pytest.mark.every_board


def failure(env, task):
    with pytest.raises(InputError, match="the link failed") as error:
        build_task(env, task, DEFAULT, board_under_test())
    return [line for line in str(error.value).splitlines()[1:] if "one source" not in line]


def test_an_undefined_reference_is_all_that_is_said(env):
    # The linker names only the first five references in a row, and says that more follow.
    callers = [f"caller{number}" for number in range(8)]
    source = "int absent(void), missing(int);\n"
    source += "".join(f"int {name}(void) {{ return absent() + {name[-1]}; }}\n" for name in callers)
    source += f"int (*volatile table[])(void) = {{{', '.join(callers)}}};\n"
    source += "int main(void) { return missing(table[0]()); }\n"
    lines = failure(env, c_task(source))

    assert [line for line in lines if "in function" not in line and "undefined" not in line] == []
    assert sum("undefined reference to `absent'" in line for line in lines) == 5
    assert sum("in function" in line for line in lines) == 6
    assert "in function `main'" in lines[-2]
    assert "undefined reference to `missing'" in lines[-1]


def test_a_call_of_a_plain_label_links_or_says_how_to_mark_it(env):
    source = "int label(void); int main(void) { return label() + 1; }"
    task = with_assembly(source, "unused", "bx lr\n.global label\nlabel: bx lr")
    if board_under_test().instruction_set == "arm":
        assert build_task(env, task, DEFAULT, board_under_test()).elf.exists()
    else:
        heading, cause = failure(env, task)
        assert "in function `main'" in heading
        assert "not marked as a function: give it `.type label, %function`" in cause
