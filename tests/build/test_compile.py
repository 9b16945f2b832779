"""Building tasks, and the caches of objects and programs."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from testbed.build.compile import build_file, build_task
from testbed.model import boards
from testbed.model.errors import InputError
from testbed.model.manifest import Task
from testbed.model.schemes import BASELINE, scheme_named


@pytest.fixture
def task(tmp_path):
    folder = tmp_path / "a b#$é"
    folder.mkdir()
    (folder / "the value.h").write_text("#define VALUE 1\n")
    (folder / "main.c").write_text("int value(void);\nint main(void) { return value(); }\n")
    (folder / "value.c").write_text('#include "the value.h"\nint value(void) { return VALUE; }\n')
    return Task("task", sources=(folder / "main.c", folder / "value.c"), folder=folder)


@pytest.fixture
def compiled(env, monkeypatch):
    """The names of the sources that the real compiler is run on."""
    names, run = [], env.run

    def recording(argv, **options):
        if "-c" in argv:
            names.append(argv[argv.index("-c") + 1].rpartition("/")[2])
        return run(argv, **options)

    monkeypatch.setattr(env, "run", recording)
    return names


def build(env, task, scheme=BASELINE):
    return build_task(env, task, scheme, boards.DEFAULT)


def test_only_what_a_changed_header_reaches_is_compiled_again(env, task, compiled):
    first = build(env, task)
    assert build(env, task) == first
    assert sorted(compiled) == ["main.c", "value.c"]

    (task.folder / "the value.h").write_text("#define VALUE 2\n")
    assert build(env, task).digest != first.digest
    (task.folder / "the value.h").write_text("#define VALUE 1\n")
    assert build(env, task) == first
    assert compiled[2:] == ["value.c"]


def test_threads_and_schemes_with_equal_flags_share_objects(env, task, compiled):
    schemes = [scheme_named(name) for name in ("mtss", "detect", "mtss", "mtss-unrolled")]
    with ThreadPoolExecutor() as pool:
        programs = list(pool.map(lambda scheme: build(env, task, scheme), schemes))
    assert sorted(compiled) == ["main.c", "value.c"]
    assert programs[0] == programs[2]
    assert programs[0].code_bytes > build(env, task).code_bytes


def test_a_program_does_not_depend_on_where_its_sources_lie(env, tmp_path):
    digests = set()
    for folder in (tmp_path / "a", tmp_path / "a-longer-name"):
        folder.mkdir()
        (folder / "main.c").write_text("#include <assert.h>\nint main(int n) { assert(n); }\n")
        digests.add(build(env, Task("task", (folder / "main.c",), folder=folder)).digest)
    assert len(digests) == 1


def test_errors_carry_the_tools_words(env, task):
    (task.folder / "value.c").write_text("int value(void) { return nonsense; }\n")
    with pytest.raises(InputError, match=r"value\.c:1:\d+: error: .nonsense. undeclared"):
        build(env, task)
    (task.folder / "value.c").write_text("int other;\n")
    with pytest.raises(InputError, match=r"main\.c:2.*undefined reference to .value."):
        build(env, task)


def test_one_file_builds_without_the_cache_to_the_same_code(env, tmp_path):
    source = tmp_path / "main.c"
    source.write_text("int main(int count, char **words) { return words[count - 1][0]; }\n")
    direct = build_file(env, source, ["-O2"], BASELINE, boards.DEFAULT, tmp_path)
    cached = build(env, Task("task", (source,), folder=tmp_path))
    assert direct.digest == cached.digest
    assert b".debug_info" not in direct.elf.read_bytes()
