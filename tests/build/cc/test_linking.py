"""A link shows what the linker says, and its program needs none of the files that it came from."""

import json
import shutil
import zipfile

import pytest

from testbed.build import prebuilt
from testbed.model.manifest import Task
from tests.build.cc.support import HALF, MAIN, cc, host, output_of, stock_gcc, write
from tests.cli.support import cli
from tests.guest.support import run_tasks

PARTS = ("listed", "thin", "nested", "folder", "input", "grouped", "odd")


def test_a_program_runs_after_all_that_it_was_linked_from_is_gone(env, tmp_path):
    build = tmp_path / "build"
    main = "#include <stdio.h>\nextern char _binary_data_text_start[], fixed[];\n"
    main += "".join(f"int {name}(void);\n" for name in PARTS)
    main += f'int main(void) {{ printf("%d %.4s %p", {"() + ".join(PARTS)}(),'
    main += " _binary_data_text_start, fixed); }\n"
    body = "(void) { volatile char frame[400]; return frame[0] = 1; }\n"
    write(build, {f"{name}.c": f"int {name}{body}" for name in PARTS})
    write(
        build,
        {
            "main.c": main,
            "data/text": "blob",
            "lib/keep": "",
            "outer.rsp": "listed.o @inner.rsp",
            "inner.rsp": "--version-script exports --library-path lib --library=folder",
            "exports": "{ global: *; };",
            "lib/libscript.a": "/* INPUT(no.o) */ INCLUDE more.ld\nGROUP(AS_NEEDED(-lgrouped))",
            "more.ld": 'INPUT("input.o") fixed = 0x1234;',
        },
    )
    cc(build, " ".join(["-c", *(f"{name}.c" for name in PARTS)]))
    (build / "odd.o").rename(build / "odd.lo")
    for name in ("nested", "folder", "grouped"):
        host(build, "ar", "rcs", f"lib/lib{name}.a", f"{name}.o")
    host(build, "ar", "rcsT", "lib/libthin.a", "thin.o", "lib/libnested.a")
    line = "main.c -Wl,@outer.rsp -lthin -Xlinker odd.lo -lscript -Wl,-b,binary,data/text"
    cc(build, f"{line} -Wl,-b,elf32-littlearm -Wl,-Map,lib/map,--dependency-file=rule -o ../app")

    read = (build / "rule").read_text().partition("\n\n")[0].replace("\\", "").split()
    assert read[0] == "../app:"
    assert all((build / name).is_file() for name in read[1:])
    assert {"listed.o", "lib/libthin.a", "more.ld", "exports", "data/text"} <= set(read)
    shutil.rmtree(build)
    assert output_of(env, tmp_path / "app") == f"{len(PARTS)} blob 0x1234"


def test_a_program_that_carries_the_options_of_an_earlier_version_runs(env, tmp_path):
    write(tmp_path, {"main.c": MAIN, "half.c": HALF, "objects": "half.o"})
    cc(tmp_path, "-c main.c half.c")
    program = tmp_path / "app"
    program.write_bytes(b"\x7fELF")
    words = [{"file": "0-main.o"}, {"option": "@objects"}, {"option": "--cref"}]
    with zipfile.ZipFile(program, "a") as trailer:
        trailer.writestr("testbed-inputs.json", json.dumps(words))
        trailer.write(tmp_path / "main.o", "0-main.o")
    assert prebuilt.extract_inputs(program, tmp_path) == [tmp_path / "0-main.o", "@objects"]
    assert run_tasks(env, Task("app", binary=program, folder=tmp_path)).tasks[0].stdout == "42"


def test_the_linkers_reports_are_shown_once(tmp_path):
    write(tmp_path, {"main.c": MAIN, "half.c": HALF + "int unused(void) { return 0; }"})
    done = cc(tmp_path, "main.c half.c -Wl,--print-memory-usage,--print-gc-sections,-y,half")
    assert done.stdout.count("Memory region") == 1
    assert done.stderr.count("'.text.unused' in file 'half.o'") == 1
    assert done.stderr.count("half.o: definition of half") == 1
    assert "GNU ld" in cc(tmp_path, "main.c -Wl,--version").stdout
    assert "GNU ld" in cc(tmp_path, "-Wl,-v").stdout


def test_the_linkers_warning_reaches_each_run(env, tmp_path):
    manifest = '[[task]]\nname = "app"\nbinary = "app"\n'
    write(tmp_path, {"main.c": MAIN, "half.c": HALF, "testbed.toml": manifest})
    stock_gcc(env, tmp_path, "-O2 -c half.c")
    warning = "warning: half.o uses variable-size enums"
    assert warning in cc(tmp_path, "main.c half.o -o app").stderr
    for _ in ("linked", "from the cache"):
        done = cli("run", ".", cwd=tmp_path)
        assert (done.returncode, done.stderr.count(warning)) == (0, 1)
        assert "-fno-short-enums" in done.stderr


def test_the_libc_gets_one_warning_and_not_one_for_each_member(tmp_path):
    write(tmp_path, {"main.c": MAIN, "half.c": HALF})
    said = cc(tmp_path, "-fshort-enums -fshort-wchar main.c half.c").stderr
    assert len(said.splitlines()) == 4
    assert "-fshort-enums" in said and "-fshort-wchar" in said


def test_an_object_that_uses_the_limits_register_is_told_the_flag_that_helps(env, tmp_path):
    calls = ", ".join(f"{name} = f(x)" for name in "abcdeghi")
    half = f"int (*f)(int); int half(int x) {{ int {calls}; return f(a*b+c*d) + a+b+c+d+e*g+h*i; }}"
    write(tmp_path, {"main.c": MAIN, "half.c": half})
    stock_gcc(env, tmp_path, "-O1 -c half.c")
    done = cli("cc", "main.c", "half.o", cwd=tmp_path)
    assert done.returncode == 2
    assert "half changes r10" in done.stderr and "-ffixed-r10" in done.stderr
    stock_gcc(env, tmp_path, "-O1 -ffixed-r10 -c half.c")
    cc(tmp_path, "main.c half.o")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("main.c libthin.a", "libthin.a refers to"),
        ("main.c loop.ld", "loop.ld includes itself"),
        ("main.c -Wl,@options", "cannot link with --script=x"),
        ("main.c -Wl,--oformat,binary", "-Wl,--oformat,binary cannot be used"),
        ("main.c -Wl,loop.ld -o loop.ld", "both an input and the output"),
    ],
)
def test_a_link_that_cannot_work_says_why(tmp_path, line, message):
    files = {"main.c": MAIN, "gone.o": "", "loop.ld": "INPUT(loop.ld)", "options": "--script=x"}
    write(tmp_path, files)
    host(tmp_path, "ar", "rcT", "libthin.a", "gone.o")
    (tmp_path / "gone.o").unlink()
    done = cli("cc", *line.split(), cwd=tmp_path)
    assert done.returncode == 2
    assert message in done.stderr
    assert (tmp_path / "loop.ld").exists()
