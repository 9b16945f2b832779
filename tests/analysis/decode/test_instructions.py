"""What holds for the back end of every instruction set."""

import pytest
from hypothesis import given, seed
from hypothesis import strategies as st

from testbed.analysis.decode import arm, thumb
from testbed.analysis.decode.instructions import Flow


@pytest.mark.parametrize("isa", [arm, thumb], ids=lambda isa: isa.NAME)
@seed(1)
@given(st.integers(0, 1 << 22), st.integers(0, 1 << 22), st.booleans())
def test_a_branch_decodes_to_its_target(isa, place, target, link):
    place, target = isa.ALIGNMENT * place, isa.ALIGNMENT * target
    instruction = isa.decode(isa.branch(place, target, link=link))
    assert instruction.flow is (Flow.CALL if link else Flow.BRANCH)
    assert instruction.offset == target - place
