"""The caches serve no old code, whichever file a tool reads or would now find."""

import shlex

import pytest

from testbed.bench.experiments.executor import local_executor
from testbed.bench.rivals.build import build_rival
from testbed.build import compile
from testbed.build.compile import DEFAULT_FLAGS, build_task
from testbed.build.toolchain import find_toolchain
from testbed.model import boards
from testbed.model.manifest import Task
from testbed.model.schemes import BASELINE, scheme_named
from tests.guest.support import make_request

RETURN = "\nint main(void) { return VALUE; }\n"
ONE, TWO = "#define VALUE 1\n", "#define VALUE 2\n"
CONFIG = '#include "config.h"' + RETURN
PROBE = "#if ?\n" + TWO + "#else\n" + ONE + "#endif" + RETURN
ASSEMBLED = (
    '__asm__(".data\\ntable: ?\\n.text");\nextern char table[];\n#define VALUE *table' + RETURN
)
PICKED = "int one(void) { return 1; }\nint two(void) { return 2; }\nint pick(void);\n"
PICKED += "#define VALUE pick()" + RETURN


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def task_in(folder, flags="", **settings):
    flags = tuple(shlex.split(flags))
    return Task("task", (folder / "main.c",), cflags=flags, folder=folder, **settings)


def code(env, task, scheme=BASELINE):
    return build_task(env, task, scheme, boards.DEFAULT).digest


def gcc(env, folder, *arguments):
    command = find_toolchain(env, BASELINE, boards.DEFAULT).compiler(*DEFAULT_FLAGS, *arguments)
    done = env.run(command, cwd=folder)
    assert done.returncode == 0, done.stderr


def archive(env, folder, name, value, mode="rcs"):
    write(folder, {"member.c": f"int pick(void) {{ return {value}; }}"})
    gcc(env, folder, "-c", "member.c")
    (folder / name).parent.mkdir(exist_ok=True)
    assert env.run(["arm-none-eabi-ar", mode, name, "member.o"], cwd=folder).returncode == 0


# Each has main.c, the flags, the other files, and the files that then appear or change.
CHANGES = {
    "an earlier folder appears": (CONFIG, "-Ia -Ib", {"b/config.h": ONE}, {"a/config.h": TWO}),
    "beside the source": (CONFIG, "-Ib", {"b/config.h": ONE}, {"config.h": TWO}),
    "beside a header": (
        "#include <sub/outer.h>" + RETURN,
        "-Ia -Ib",
        {"a/sub/outer.h": '#include "config.h"', "b/config.h": ONE},
        {"a/sub/config.h": TWO},
    ),
    "in front of one that the libc includes": (
        "#include <stdio.h>\n#ifndef VALUE\n" + ONE + "#endif" + RETURN,
        "-isystem a",
        {},
        {"a/bits/types.h": "#include_next <bits/types.h>\n" + TWO},
    ),
    "named by a macro, through a response file": (
        "#define TEXT(x) #x\n#include TEXT(sub/config.h)" + RETURN,
        "@flags",
        {"flags": "@more", "more": "-iquote 'my a' -I b", "b/sub/config.h": ONE},
        {"my a/sub/config.h": TWO},
    ),
    "a response file within another": (
        RETURN,
        "@flags",
        {"flags": "@more", "more": "-DVALUE=1"},
        {"more": "-DVALUE=2"},
    ),
    "-include": (RETURN, "-include config.h -Ib", {"b/config.h": ONE}, {"config.h": TWO}),
    "-MMD": (CONFIG, "-MMD -MT x -isystem b", {"b/config.h": ONE}, {"b/config.h": TWO}),
    "a rule of the task's": (CONFIG, "-Wp,-MD,x.d", {"config.h": ONE}, {"config.h": TWO}),
    "__has_include": (PROBE.replace("?", "__has_include(<x/y.h>)"), "-Ia", {}, {"a/x/y.h": ""}),
    "__has_include of a macro": (
        "#define HAS(name) __has_include(<name.h>)\n" + PROBE.replace("?", "HAS(extra)"),
        "-Ia",
        {},
        {"a/extra.h": ""},
    ),
    ".incbin": (ASSEMBLED.replace("?", '.incbin \\"a b\\"'), "", {"a b": "1"}, {"a b": "2"}),
    ".include, earlier on the assembler's path": (
        ASSEMBLED.replace("?", '.include \\"bytes.inc\\"'),
        "-Wa,-Ia,-I,b",
        {"b/bytes.inc": ".byte 1\n"},
        {"a/bytes.inc": ".byte 2\n"},
    ),
    "the linker's response files": (
        PICKED,
        "-Wl,@outer",
        {"outer": "@inner", "inner": "--defsym=pick=one"},
        {"inner": "--defsym=pick=two"},
    ),
    "a script that a script includes": (
        PICKED,
        "-Wl,-La,-Lb,outer.ld",
        {"outer.ld": "INCLUDE inner.ld", "b/inner.ld": "pick = one;"},
        {"a/inner.ld": "pick = two;"},
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_built(env, tmp_path, change):
    main, flags, before, after = CHANGES[change]
    edited, fresh = tmp_path / "edited", tmp_path / "fresh"
    write(edited, {"main.c": main, **before})
    old = code(env, task_in(edited, flags))
    write(edited, after)
    write(fresh, {"main.c": main, **before, **after})
    assert old != code(env, task_in(edited, flags)) == code(env, task_in(fresh, flags))


@pytest.mark.parametrize("name", ["config.h.gch", "config.h.gch/any"])
def test_a_precompiled_header_appears_changes_and_goes(env, tmp_path, name):
    write(tmp_path, {"main.c": CONFIG, "config.h": ONE})
    built = [code(env, task_in(tmp_path))]
    (tmp_path / name).parent.mkdir(exist_ok=True)
    for value in (2, 3):
        write(tmp_path, {"other.h": f"#define VALUE {value}\n"})
        gcc(env, tmp_path, "-xc-header", "other.h", "-o", name)
        built.append(code(env, task_in(tmp_path)))
    (tmp_path / name).unlink()
    assert len(set(built)) == 3
    assert code(env, task_in(tmp_path)) == built[0]


@pytest.mark.parametrize(
    ("flags", "libs"), [("-La -Lb", ("pick",)), ("-Wl,-La,-L,b,-lpick", ())], ids=["libs", "-Wl"]
)
def test_a_library_changes_and_one_appears_before_it(env, tmp_path, flags, libs):
    write(tmp_path, {"main.c": PICKED})
    built = set()
    for value, name in enumerate(["b/libpick.a", "b/libpick.a", "a/libpick.a"]):
        archive(env, tmp_path, name, value)
        built.add(code(env, task_in(tmp_path, flags, libs=libs)))
    assert len(built) == 3


def test_a_thin_archives_member_changes(env, tmp_path):
    write(tmp_path, {"main.c": PICKED, "other.c": "int pick(void) { return 2; }"})
    archive(env, tmp_path, "lib/thin.a", 1, "rcsT")
    old = code(env, task_in(tmp_path, "-Wl,lib/thin.a"))
    gcc(env, tmp_path, "-c", "other.c", "-o", "member.o")
    assert code(env, task_in(tmp_path, "-Wl,lib/thin.a")) != old


def test_a_rivals_program_follows_the_linkers_files_too(env, tmp_path):
    built = set()
    for function in ("one", "two"):
        write(tmp_path, {"main.c": PICKED, "pick.ld": f"pick = {function};"})
        task = task_in(tmp_path, "-Wl,pick.ld")
        built.add(build_rival(env, task, scheme_named("canary"), boards.DEFAULT, None).digest)
    assert len(built) == 2


def test_a_script_that_is_edited_during_the_link_leaves_no_wrong_entry(env, tmp_path, monkeypatch):
    write(tmp_path, {"main.c": PICKED, "pick.ld": f"pick = one; /* {tmp_path} */"})
    task, script, link = (
        task_in(tmp_path, "-Wl,pick.ld"),
        tmp_path / "pick.ld",
        compile.link_program,
    )
    original = script.read_text()

    def edit_and_link(*arguments):
        script.write_text("pick = two;")
        return link(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(compile, "link_program", edit_and_link)
        during = code(env, task)
    script.write_text(original)
    assert code(env, task) != during


def test_a_stored_profile_is_not_found_once_a_function_is_renamed(env, tmp_path):
    keys = {False: set(), True: set()}
    with local_executor(1) as executor:
        for name in ("before", "behind"):
            function = f"__attribute__((noipa)) int {name}(void) {{ return 0; }}\n"
            write(tmp_path, {"main.c": f"{function}#define VALUE {name}(){RETURN}"})
            for profile, found in keys.items():
                found.add(executor.key(make_request(task_in(tmp_path), profile=profile)).result())
    assert (len(keys[False]), len(keys[True])) == (1, 2)


def test_files_that_no_tool_reads_cause_no_work(env, tmp_path, monkeypatch):
    write(tmp_path, {"main.c": "#include <stdio.h>\n" + CONFIG, "b/config.h": ONE})
    task = task_in(tmp_path, "-Ia -Ib -Wl,-Map=out.map")
    first = code(env, task)
    write(tmp_path, {"a/unrelated.h": "", "notes.txt": "", "out.map": "changed"})
    monkeypatch.setattr(env, "run", lambda argv, **_: pytest.fail(f"ran {argv[0]}"))
    assert code(env, task) == first
