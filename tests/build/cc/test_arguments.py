"""Reading GCC's command lines."""

from pathlib import Path

import pytest

from testbed.build.cc.arguments import Source, check_link, parse
from testbed.model.errors import InputError


def test_values_stay_with_their_options_and_inputs_keep_their_order():
    line = "-O2 -I inc -include x.c -MD -MF a.d a.c -Wl,--wrap,f -L lib b.o -l z -xc - -oout -s"
    call = parse(line.split())
    assert call.flags == ["-O2", "-I", "inc", "-include", "x.c"]
    assert call.side_flags == ["-MD", "-MF", "a.d"]
    assert call.inputs == [Source("a.c"), "--wrap", "f", Path("b.o"), "-lz", Source("-", "c")]
    assert (call.library_folders, call.output) == ([Path("lib")], "out")


def test_response_files_nest_and_quote(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("outer").write_text("""-DA="x y" '-DB="q"'\r\n@inner a\\ b.c""")
    Path("inner").write_text(r'"-DC=\"it\\s\""')
    assert parse(["@outer"]).words == ["-DA=x y", '-DB="q"', r'-DC="it\s"', "a b.c"]
    Path("inner").write_text("@outer")
    with pytest.raises(InputError, match="includes itself"):
        parse(["@outer"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("-shared a.c", "no shared libraries"),
        ("-Wl,-Tboard.ld a.c", "linker script"),
        ("a.cpp", "only C"),
        ("nowhere.o", "no such file"),
        ("a.c -o", "-o needs a value"),
    ],
)
def test_what_cannot_give_a_task_is_refused(line, message):
    with pytest.raises(InputError, match=message):
        check_link(parse(line.split()))
