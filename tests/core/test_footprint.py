"""The core builds with no library, under both compilers, and stays small."""

import pytest

from tools.scripts import core_footprint


@pytest.mark.parametrize("compiler", core_footprint.COMPILERS)
def test_the_core_builds_freestanding(compiler, tmp_path):
    found = core_footprint.measure(core_footprint.COMPILERS[compiler], tmp_path)
    assert 1000 < found.code < 4096
    assert 32 < found.for_each_task <= 96
    assert 0 < found.own_stack <= 256


def test_a_call_of_a_library_is_noticed(tmp_path, monkeypatch):
    needy = "long long divide(long long a, long long b) { return a / b; }"
    monkeypatch.setattr(core_footprint, "SOURCE", core_footprint.SOURCE + needy)
    with pytest.raises(SystemExit, match="needs a library for __aeabi_ldivmod"):
        core_footprint.measure(core_footprint.COMPILERS["GCC"], tmp_path)
