"""Existing builds, run unedited with `testbed cc`, give programs that work under each scheme."""

import shutil
import sys
from pathlib import Path

import pytest

from testbed.build.compile import build_task
from testbed.model import boards
from testbed.model.errors import InputError
from testbed.model.manifest import Task
from testbed.model.schemes import BASELINE
from tests.build.cc.support import CC, HALF, MAIN, host, output_of, write
from tests.cli.support import cli


def test_lua_builds_with_its_makefile(env, tmp_path):
    lua = shutil.copytree(env.stage("sources") / "lua", tmp_path / "lua")
    host(lua, "make", "-j2", "posix", f"CC={CC}")
    script = 'print(("ab"):rep(3):gsub("b", string.upper), 7 // 2, pcall(error, "caught"))'
    assert output_of(env, lua / "src" / "lua", "-e", script) == "aBaBaB\t3\tfalse\tcaught\n"


def test_cjson_builds_with_cmake(env, tmp_path):
    toolchain = cli("cc", "--print-cmake-toolchain").stdout.strip()
    host(tmp_path, "cmake", "--toolchain", toolchain, env.stage("sources") / "cjson")
    host(tmp_path, "cmake", "--build", ".", "--target", "cJSON_test")
    assert '"name":\t"Jack (\\"Bee\\") Nimble"' in output_of(env, tmp_path / "cJSON_test")


def test_autoconf_learns_the_truth_about_the_guest(tmp_path):
    (tmp_path / "configure.ac").write_text(
        "AC_INIT([probe], [1])\nAC_PROG_CC\nAC_CHECK_SIZEOF([long])\n"
        "AC_CHECK_FUNCS([vfork dlopen])\nAC_CHECK_LIB([m], [cos])\nAC_OUTPUT\n"
    )
    host(tmp_path, "autoconf")
    said = host(tmp_path, "./configure", "--host=arm-linux-uclibceabi", f"CC={CC}")
    for line in ("size of long... 4", "vfork... yes", "dlopen... no", "cos in -lm... yes"):
        assert line in said


def test_libtool_makes_its_library_a_static_one(env, tmp_path):
    configure = "AC_INIT([half], [1])\nAM_INIT_AUTOMAKE([foreign])\nAC_PROG_CC\nLT_INIT\n"
    makefile = "lib_LTLIBRARIES = libhalf.la\nlibhalf_la_SOURCES = half.c\n"
    makefile += "bin_PROGRAMS = main\nmain_LDADD = libhalf.la\n"
    configure += "AC_CONFIG_FILES([Makefile])\nAC_OUTPUT\n"
    write(tmp_path, {"configure.ac": configure, "Makefile.am": makefile})
    write(tmp_path, {"main.c": MAIN, "half.c": HALF})
    host(tmp_path, "autoreconf", "--install")
    said = host(tmp_path, "./configure", "--host=arm-linux-uclibceabi", f"CC={CC}")
    assert "whether to build shared libraries... no" in said
    host(tmp_path, "make")
    assert output_of(env, tmp_path / "main") == "42"


def test_meson_builds_with_a_thin_archive_and_a_precompiled_header(env, tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "cc.md").read_text()
    build = """project('half', 'c')
        half = static_library('half', 'half.c')
        executable('main', 'main.c', link_with: half, c_pch: 'pch/all.h')
    """
    write(tmp_path, {"cross.ini": manual.split("```ini")[1].split("```")[0], "meson.build": build})
    write(tmp_path, {"main.c": MAIN, "half.c": HALF, "pch/all.h": "#include <stdio.h>\n"})
    host(tmp_path, "meson", "setup", "--cross-file", "cross.ini", "build")
    host(tmp_path, "ninja", "-C", "build")
    assert (tmp_path / "build" / "libhalf.a").read_bytes().startswith(b"!<thin>")
    assert "no work to do" in host(tmp_path, "ninja", "-C", "build")
    program = (tmp_path / "build" / "main").rename(tmp_path / "main")
    shutil.rmtree(tmp_path / "build")
    assert output_of(env, program) == "42"


@pytest.mark.every_board
def test_objects_and_archives_serve_both_builds(env, tmp_path):
    (tmp_path / "name.h").write_text('#define NAME "world"\n')
    (tmp_path / "a rather long file name.c").write_text(
        '#include "name.h"\nconst char *name(void) { return NAME; }\n'
    )
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\nconst char *name(void);\nint main(void) { printf("%s!", name()); }\n'
    )
    host(tmp_path, *CC.split(), "-MMD", "-c", "a rather long file name.c", TESTBED_SCHEME="none")
    assert "name.h" in (tmp_path / "a rather long file name.d").read_text()
    host(tmp_path, "ar", "rcs", "libname.a", "a rather long file name.o")
    (tmp_path / "arguments").write_text("-pthread -fPIC main.c -L. -lname -lm -s")
    host(tmp_path, *CC.split(), "@arguments")
    assert output_of(env, tmp_path / "a.out") == "world!"


def test_other_modes_go_to_gcc(tmp_path):
    assert "arm-none-eabi-gcc" in cli("cc", "--version").stdout
    assert cli("cc", "-E", "-P", "-", input="__MTSS__ __linux__").stdout.split() == ["1", "1"]
    assert cli("cc", "-xc", "-c", "-", "-o", tmp_path / "x.o", input="int x;").returncode == 0
    assert (tmp_path / "x.o").read_bytes().startswith(b"\x7fELF")


@pytest.mark.parametrize(
    ("source", "message"),
    [("int main(void) { x; }", "undeclared"), ("int x;", "undefined reference to `main'")],
)
def test_a_failure_leaves_no_output(tmp_path, source, message):
    (tmp_path / "main.c").write_text(source)
    (tmp_path / "a.out").write_text("stale")
    done = cli("cc", "main.c", cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.count(message) >= 1
    assert not (tmp_path / "a.out").exists()


def test_a_foreign_binary_is_refused(env):
    with pytest.raises(InputError, match='CC="testbed cc"'):
        build_task(env, Task("task", binary=Path(sys.executable)), BASELINE, boards.DEFAULT)
