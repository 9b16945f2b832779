"""Manifests: what they mean, however they were saved, and what is said when they are wrong."""

import codecs
import pickle
import re
import unicodedata
from pathlib import Path

import pytest

from testbed.host.workloads import load_workload, load_workloads
from testbed.model.errors import InputError
from testbed.model.manifest import Task, Workload, bundled_names, limits
from testbed.model.manifest.template import starter_manifest
from testbed.model.paths import resources

TASK = '[[task]]\nname = "a"\nsources = ["a.c"]\n'
FULL = """\
name = "passerelle é"
page_size = 64
heap_fallback = true
pool = "1K"
wait_for_pages = 5
timeout = 2.5
lender = "most-free"
scheduler = "round-robin"
time_slice = 10

[[task]]
name = "parser"
sources = ["a.c", "my lib/*.c"]
cflags = ["-O2", "-Imy lib"]
libs = ["m"]
args = ["in.txt", 3]
large_args = ["big"]
files = ["in.txt", "data"]
stdin = "in.txt"
stack = "4 KiB"
lend = false
exit_codes = [1, 0]
calls = {dispatch = ["f", "g"]}
recursion = {walk = 12}
"""


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    for name in ("a.c", "my lib/é.c", "my lib/b.c", "my lib/.hidden.c", "in.txt", "data/x/y.bin"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)


def load(text, **options):
    Path("w.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_workload("w.toml", **options)


def test_every_key(tmp_path):
    task = Task(
        "parser",
        sources=(tmp_path / "a.c", tmp_path / "my lib/b.c", tmp_path / "my lib/é.c"),
        cflags=("-O2", "-Imy lib"),
        libs=("m",),
        args=("in.txt", "3"),
        files=(tmp_path / "in.txt", tmp_path / "data/x/y.bin"),
        stdin=tmp_path / "in.txt",
        stack=4096,
        lend=False,
        exit_codes=(0, 1),
        folder=tmp_path,
        calls=(("dispatch", ("f", "g")),),
        recursion=(("walk", 12),),
    )
    workload = load(FULL)
    assert workload == Workload(
        "passerelle é", (task,), 64, True, 1024, 5, 2.5, "most-free", "round-robin", 10
    )
    assert [task.guest_path(file) for file in task.files] == ["in.txt", "data/x/y.bin"]
    assert hash(pickle.loads(pickle.dumps(workload))) == hash(workload)


def test_defaults(tmp_path):
    assert load(TASK) == Workload("w", (Task("a", sources=(tmp_path / "a.c",), stack=4096),))


def test_large_input_falls_back_to_args():
    assert load(FULL, large=True).tasks[0].args == ("big",)
    assert load(TASK + 'args = ["x"]', large=True).tasks[0].args == ("x",)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
    ],
)
def test_as_editors_save_it(mark, encoding, ending):
    assert load(mark + FULL.replace("\n", ending).encode(encoding)) == load(FULL)


@pytest.mark.parametrize(
    ("written", "size"),
    [
        ("0", 0),
        ("4_096", 4096),
        ('"4096"', 4096),
        ('"4K"', 4096),
        ('"4 kb"', 4096),
        ('" 4\u00a0KiB"', 4096),
        ('"1.5K"', 1536),
        ('"0x400"', 1024),
        ('"512 bytes"', 512),
        ('"1 MiB"', 1 << 20),
    ],
)
def test_sizes(written, size):
    assert load(f"{TASK}stack = {written}").tasks[0].stack == size


@pytest.mark.parametrize("written", ["-1", "true", "1.5", '"1,024"', '"1.000"', '"4 words"', '""'])
def test_a_size_that_is_unclear_is_refused(written):
    with pytest.raises(InputError, match=r"task 'a': stack: .* is not a whole number of bytes"):
        load(f"{TASK}stack = {written}")


@pytest.mark.parametrize("path", ["my lib\\é.c", unicodedata.normalize("NFD", "my lib/é.c")])
def test_paths_from_other_systems(path, tmp_path):
    (task,) = load(f"[[task]]\nname = 'a'\nsources = '{path}'").tasks
    assert task.sources == (tmp_path / "my lib/é.c",)


def test_sources_stage_is_asked_for_only_when_used(tmp_path):
    assert load(TASK, sources=lambda: pytest.fail("asked")).name == "w"
    text = '[[task]]\nname = "a"\nsources = ["$SOURCES/b*.c"]\ncflags = "-O1 -I$SOURCES/inc"'
    (task,) = load(text, sources=lambda: tmp_path / "my lib").tasks
    assert task.sources == (tmp_path / "my lib/b.c",)
    assert task.cflags == ("-O1", f"-I{tmp_path}/my lib/inc")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TASK + "stak = 1", "task 'a': unknown key 'stak'; the nearest valid key is 'stack'"),
        ("pagesize = 64\n" + TASK, "unknown key 'pagesize'; the nearest valid key is 'page_size'"),
        (TASK.replace("task", "tasks"), "the nearest valid key is 'task'"),
        (TASK + "pool = 64", "move it above the first [[task]]"),
        ("stack = 64\n" + TASK, "move it below a [[task]] line"),
        ("", "there is no task"),
        ("task = [1]", "write each task as a [[task]] table"),
        ('[[task]]\nsources = ["a.c"]', "task 1: the key 'name' is missing"),
        ('[[task]]\nname = "a"', "give either `sources` or `binary`"),
        (TASK + 'binary = "a.c"', "give either `sources` or `binary`"),
        (TASK + TASK, "two tasks are called 'a'"),
        (TASK.replace('"a"', '"a\\u001b"'), "has a control character"),
        (TASK + 'args = ["\\u0000"]', "has a NUL character"),
        (TASK + 'lend = "no"', "lend: should be a valid boolean, not 'no'"),
        (TASK + "recursion = {f = 0}", "recursion.f: should be greater than or equal to 1"),
        (TASK + "lend_page_size = 100", "100 is not a power of two from 32 to 4096"),
        ("page_size = 100\n" + TASK, "100 is not a power of two from 32 to 4096"),
        ("timeout = nan\n" + TASK, "timeout: should be"),
        ('lender = "any"\n' + TASK, "'fewest-lent' or 'most-free'"),
        (TASK + 'stack = "1G"', "over the limit of 16,777,216"),
        (TASK + 'files = ["In.txt"]', "did you mean 'in.txt'?"),
        (TASK + 'stdin = "data"', "is not a regular file"),
        (TASK + 'stdin = "my lib/*"', "matches 2 files, not one"),
        (TASK + "stack = 4K", "a size with a unit needs quotes"),
        (TASK + "lend = False", "write true or false"),
        (TASK + "stdin = \u201cin.txt\u201d", "use straight quotes"),
        (TASK + 'stdin = "data\\x"', "write paths with /"),
        (FULL.encode("cp1252"), "line 1 is not valid UTF-8 (byte 0xe9); save the file as UTF-8"),
        (b"# \xe9\n" + TASK.encode() + b'args = ["#\xe9"]', "line 5 is not valid UTF-8"),
        (TASK.encode() + b"args = ['''\n# \xe9''']", "line 5 is not valid UTF-8"),
        (TASK.encode() + b"st\xe4ck = 1", "line 4 is not valid UTF-8 (byte 0xe4)"),
        ("```toml\n" + TASK + "```", "remove the lines of a Markdown code fence"),
        ('timeout = "2.5"\n' + TASK, "not '2.5'; write it without quotes"),
        (TASK + "exit_codes = []", "exit_codes: list at least one code"),
        (TASK + "exit_codes = [-1]", "-1 is not an exit code; write numbers from 0 to 255"),
        (TASK + "exit_codes = 256", "256 is not an exit code"),
        (TASK + "exit_codes = [true]", "True is not an exit code"),
        ("a = " + "[" * 5000, "too deeply nested"),
        ("#" * (limits.MAX_MANIFEST + 1), "too large for a manifest"),
        ("".join(TASK.replace('"a"', f'"{n}"') for n in range(65)), "65 tasks; the limit is 64"),
    ],
    ids=lambda value: value[-30:],
)
def test_mistakes_name_the_file_and_the_cause(text, message):
    with pytest.raises(InputError, match=rf"^w\.toml: .*{re.escape(message)}"):
        load(text)


def test_huge_input_is_refused_unread():
    with Path("huge").open("wb") as file:
        file.truncate(1 << 40)
    with pytest.raises(InputError, match="bytes of input files; the limit is 33,554,432"):
        load(TASK + 'files = ["huge"]')


def test_c_files_are_a_task_each():
    workload = load_workload("a.c", "my lib/b.c", "a.c")
    assert [task.name for task in workload.tasks] == ["a", "b", "a-2"]


def test_several_workloads_need_different_names():
    load(TASK)
    assert [w.name for w in load_workloads(["a.c", "w.toml", "my lib/b.c"])] == ["w", "a+b"]
    with pytest.raises(InputError, match="two workloads are called 'w'"):
        load_workloads(["w.toml", "./w.toml"])


def test_a_mistyped_bundled_name():
    assert "field" in bundled_names()
    with pytest.raises(InputError, match="did you mean 'field'"):
        load_workload("feild")


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["."], "the folder '.' has no testbed.toml; run `testbed init` in it"),
        (["a"], "did you mean 'a.c'?"),
        (["a.c", "5"], "A task's arguments and further files go into a manifest"),
        (["b.cpp"], "b.cpp: only a .c file is a task by itself"),
        (["b.S"], "List assembly in a manifest's `sources`"),
    ],
)
def test_what_is_no_workload_gets_advice(names, message):
    for name in ("b.cpp", "b.S"):
        Path(name).write_text("int main();")
    with pytest.raises(InputError, match=re.escape(message)):
        load_workload(*names)


def test_the_starter_manifest_loads_with_and_without_its_comments(tmp_path):
    Path("a.c").write_text("int main(void) { return 0; }")
    Path('it\'s "util".c').write_text("int domain(void) { return 0; }")
    Path("input.json").touch()
    Path("input.txt").touch()
    files = sorted(tmp_path.glob("*.c"))
    text = starter_manifest(tmp_path, files)
    assert load(text).tasks == (Task("a", sources=tuple(files)),)
    assert load(re.sub(r"(?m)^# (?!binary)(\w+ =)", r"\1", text)).tasks[0].libs == ("m", "pthread")


def test_a_comment_may_be_in_a_legacy_code_page():
    text = f"# l'été\n{TASK}args = ['#', \"'\"] # déjà \"vu\n"
    assert load(text.encode("cp1252")) == load(text)


def test_a_folder_is_copied_with_its_links_and_its_empty_folders(tmp_path):
    Path("data/linked").symlink_to("../my lib")
    Path("data/out").mkdir()
    (task,) = load(TASK + 'files = ["data/**", "data/linked/../in.txt"]').tasks
    linked = [f"data/linked/{name}" for name in (".hidden.c", "b.c", "é.c")]
    assert list(map(task.guest_path, task.files)) == [*linked, "data/x/y.bin", "in.txt"]
    assert task.empty_folders == ("data/out",)


@pytest.mark.parametrize(
    ("target", "message"), [("..", "links back to a folder"), ("gone", "is not a regular file")]
)
def test_a_link_that_cannot_be_copied_is_named(target, message):
    Path("data/x/link").symlink_to(target)
    with pytest.raises(InputError, match=f"data/x/link {message}"):
        load(TASK + 'files = "data"')


def test_a_file_from_elsewhere_cannot_take_a_folders_name(tmp_path_factory):
    other = tmp_path_factory.mktemp("elsewhere") / "data"
    other.touch()
    with pytest.raises(InputError, match="a file and a folder would both be 'data'"):
        load(f'{TASK}files = ["data", "{other}"]')


@pytest.mark.parametrize(
    ("count", "keys", "message"),
    [
        (64, "", "65 tasks; the limit is 64"),
        (3, 'stack = "16 MiB"', "bytes of stack and pool; the limit is 33,488,768"),
        (3, 'files = "many"', "4,098 input files or more; the limit is 4,096"),
    ],
)
def test_a_limit_is_refused_before_further_files_are_looked_for(count, keys, message):
    Path("many").mkdir()
    for number in range(1366):
        Path(f"many/{number}").touch()
    tasks = "".join(TASK.replace('"a"', f'"{n}"') + f"{keys}\n" for n in range(count))
    with pytest.raises(InputError, match=message):
        load(tasks + TASK.replace("a.c", "missing.c"))


@pytest.mark.parametrize(
    ("text", "is_task"),
    [
        ("\ufeffint main(void) { return 0; }", True),
        ("static int n;\rint\rmain(void)\r{ return n; }", True),
        ("/* sensor */ __attribute__((used)) int main(int n, char *(*v)) { return 0; }", True),
        ("int main(n, v) int n; char **v; { return 0; }", True),
        ('char *url = "http://x"; int main(void) { return 0; }', True),
        ("#define DEMO\n#ifdef DEMO\nint main(void) { return 0; }\n#endif", True),
        ("#if 0\n#else\nint main(void) { return 0; }\n#endif", True),
        ("/*\nint main(void) { return 0; }\n*/", False),
        ("int main(void);\nint again(void) {\n    return main();\n}", False),
        ("#ifdef SELF_TEST\nint main(void) { return 0; }\n#endif", False),
    ],
)
def test_the_starter_manifest_finds_each_main(tmp_path, text, is_task):
    Path("a.c").write_text("int main(void) { return 0; }")
    Path("b.c").write_bytes(text.encode())
    workload = load(starter_manifest(tmp_path, sorted(tmp_path.glob("*.c"))))
    sources = [[source.name for source in task.sources] for task in workload.tasks]
    assert sources == ([["a.c"], ["b.c"]] if is_task else [["a.c", "b.c"]])


def test_the_starter_manifest_turns_swapping_off_and_says_why(tmp_path):
    Path("main.c").touch()
    text = starter_manifest(tmp_path, [])
    assert (load(text).swap, load(TASK).swap) == (False, True)
    assert re.search(r"(?m)^# .*DMA to locals.*\nswap = false$", text)
    assert re.findall(r"(?m)^# (exit_codes|shared_locals) =", text) == [
        "exit_codes",
        "shared_locals",
    ]


def test_limits_are_the_kernels():
    headers = ("mtss/ports/linux/include/uapi/linux/mtss.h", "mtss/core/layout.h")
    text = "".join((resources() / header).read_text() for header in headers)
    defined = dict(re.findall(r"#define MTSS_(\w+)[ \t]+([^\t\n]+)", text))
    assert defined["MAX_SLOTS"] == str(limits.MAX_TASKS)
    assert defined["MIN_PAGE"] == str(limits.MIN_PAGE)
    assert defined["MAX_PAGE"] == str(limits.MAX_PAGE)
    assert defined["MAX_STACK"] == f"({limits.MAX_STACK >> 20} << 20)"
