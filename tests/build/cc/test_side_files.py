"""The files that GCC writes beside its output have the names that GCC gives them."""

import pytest

from tests.build.cc.support import HALF, MAIN, cc, output_of, stock_gcc, write

SOURCES = {
    "src/main.c": '#include "half.h"\nint main(void) { return half(2); }\n',
    "src/half.h": "static inline int half(int x) { return x / 2; }\n",
    "other.c": "int other(void) { return 1; }\n",
    "code.S": "#define NOTHING\n",
    "bin/keep": "",
}


def files_in(folder):
    """The name of each file, and the text of those that both compilers must write alike."""
    files = (file for file in folder.rglob("*") if file.is_file())
    return {
        str(file.relative_to(folder)): file.read_text().split() if file.suffix == ".d" else None
        for file in files
    }


@pytest.mark.parametrize(
    "line",
    [
        "-MMD -MF rule.d other.c src/main.c -o program",
        "-MMD -MP -fstack-usage -fcallgraph-info other.c src/main.c -o bin/app.elf",
        "-MMD -fstack-usage -save-temps src/main.c other.c code.S",
        "-MMD -MT target -g -gsplit-dwarf -fdump-tree-optimized src/main.c -o bin/main",
        "-save-temps=cwd -Wp,-MMD,rule.d -Wa,-al=listing -aux-info=aux src/main.c -o bin/app.exe",
        "-fstack-usage -dumpdir bin/x- -ftest-coverage src/main.c other.c -o app",
        "-fstack-usage -dumpbase base src/main.c other.c -Wl,-Map=%,--cref --output=bin/app",
        "-c --write-user-dependencies -fstack-usage -g -gsplit-dwarf src/main.c other.c",
        "-c -MMD -save-temps=obj -fopt-info-all=notes src/main.c -o bin/unit.obj",
        "src/main.c -Wl,-Map,bin -o app",
        "-MMD src/half.h",
        "-MMD -x c-header src/half.h -o bin/half.h.gch",
    ],
)
def test_side_files_are_those_of_gcc(env, tmp_path, line):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    write(ours, SOURCES)
    write(theirs, SOURCES)
    assert cc(ours, line).stderr == ""
    stock_gcc(env, theirs, f"{line} -nostdlib")
    assert files_in(ours) == files_in(theirs)


def test_a_named_side_file_describes_the_build_that_was_asked_for(tmp_path):
    write(tmp_path, {"main.c": MAIN.replace("84", "NUMBER")})
    cc(tmp_path, "-c main.c -Wa,-al=listing -Wp,-MD,rule.d,-DNUMBER=84")
    assert "__morestack" in (tmp_path / "listing").read_text()
    assert (tmp_path / "rule.d").read_text().startswith("main.o: main.c")


def test_a_program_with_split_debugging_information_runs_without_it(env, tmp_path):
    write(tmp_path, {"main.c": MAIN, "half.c": HALF})
    cc(tmp_path, "-gsplit-dwarf main.c half.c -o app")
    (tmp_path / "app-main.dwo").unlink()
    assert output_of(env, tmp_path / "app") == "42"


def test_a_precompiled_header_serves_both_builds_without_its_source(env, tmp_path):
    header = "#include <stdio.h>\n#define ANSWER 42\n"
    main = '#include "sub/all.h"\nint main(void) { printf("%d", ANSWER); }\n'
    write(tmp_path, {"all.txt": header, "main.c": main, "include/sub/keep": ""})
    cc(tmp_path, "-x c-header all.txt -o include/sub/all.h.gch")
    (tmp_path / "all.txt").unlink()
    assert cc(tmp_path, "-Winvalid-pch -Iinclude main.c").stderr == ""
    assert output_of(env, tmp_path / "a.out") == "42"
