"""The libc gives the results of the host's, on cases that a seed draws.

libc/differential/draw.h states what is compared.
"""

import subprocess
from pathlib import Path

import pytest

from testbed.model.manifest import Task
from tests.guest.regex_cases import draw_cases
from tests.guest.support import assert_ok, c_file, run_tasks

pytestmark = pytest.mark.every_board

FOLDER = Path(__file__).parent / "libc"
SEED = 1
# Plain char is unsigned on ARM. Without builtins the compiler leaves each call to the libc.
CFLAGS = ("-O1", "-funsigned-char", "-fno-builtin", "-Wall", "-Wextra", "-Werror")
ROUNDS = {
    "strings": 300,
    "formatting": 600,
    "scanning": 2000,
    "conversion": 1000,
    "sorting": 100,
    "times": 300,
}


def on_host(source: Path, folder: Path, *args: str, stdin: str = "") -> list[str]:
    program = folder / "program"
    subprocess.run(["gcc", *CFLAGS, source, "-lm", "-o", program], check=True)
    ran = subprocess.run([program, *args], input=stdin, text=True, capture_output=True, check=True)
    return ran.stdout.splitlines()


def on_guest(env, source: Path, *args: str, stdin: str = "") -> list[str]:
    """The checked libc, from a stack so small that most of its frames are borrowed."""
    settings = {"stdin": c_file(stdin, "input")} if stdin else {}
    task = Task("libc", (source,), cflags=CFLAGS, args=args, stack=1024, folder=FOLDER, **settings)
    result = run_tasks(env, task, pool=65536, timeout=60)
    assert_ok(result)
    return result.tasks[0].stdout.splitlines()


def matches(env, cases) -> list[str]:
    return on_guest(env, FOLDER / "match.c", stdin=lines_of(cases))


def lines_of(cases) -> str:
    return "".join(f"{case}\n" for case in cases)


@pytest.mark.parametrize("family", ROUNDS)
def test_results_are_those_of_the_host(env, tmp_path, family):
    source, args = FOLDER / "differential" / f"{family}.c", (str(SEED), str(ROUNDS[family]))
    host, guest = on_host(source, tmp_path, *args), on_guest(env, source, *args)
    assert len(host) >= ROUNDS[family]
    assert [pair for pair in zip(host, guest, strict=True) if pair[0] != pair[1]][:5] == []


def test_patterns_match_as_on_the_host(env, tmp_path):
    cases = [
        *draw_cases(SEED, 500, hard=False),
        *("En;[^a];a~", r"E;\w+\s\W;a_1 -", "Ei;[[:upper:]]+;aB1", "E;[]a-]+;b]-a", ";*a;b*a"),
        *("E;[é-ü]+;aö", "E;[[.-.]-0[=a=]]+;,-/a", r";a\{2\}^$b;aa^$b", "E;a{2,1};", "E;[z-a];"),
        *("E;(a;", "E;[a;", r";\(a\)\2;", "E;[[:no:]];", "E;a\\;"),
        # Hard patterns, of kinds that glibc gets right.
        *(
            "E;(a*)*;b",
            "E;(a*)*;aa",
            "E;(a*)+b;aab",
            "E;(a*)+;aa",
            "E;(a|b*)*c;abbac",
            "E;(a?){1,2};a",
        ),
        *("E;(^|,)(b+)(,|$);a,bb,c", r"E;\b(\w+) \1\b;it is is so", r";^\(.*\)\1$;abcabc"),
    ]
    host = on_host(FOLDER / "match.c", tmp_path, stdin=lines_of(cases))
    found = zip(map(str, cases), host, matches(env, cases), strict=True)
    assert [row for row in found if row[1] != row[2]][:5] == []


def test_hard_patterns_match_as_far_as_any_way_does(env):
    cases = draw_cases(SEED, 1000, hard=True)
    found = zip(cases, matches(env, cases), strict=True)
    assert [(str(case), got) for case, got in found if got not in case.right_answers()][:5] == []


def test_patterns_that_trap_a_matcher(env):
    many = "a" * 60
    expected = {
        r"E;(((x)+)(yz)*)\4;xyzyz": "(0,5)(0,3)(0,1)(0,1)(1,3)",
        r"E;(|)(\1\1)*;a": "(0,0)(0,0)(0,0)",
        r";\(a*\)*x\1;ax": "(0,2)(1,1)",
        r"E;(a*)+(b)\2;abb": "(0,3)(0,1)(1,2)",
        "E;(b?){2,};a": "(0,0)(0,0)",
        rf"E;(a*)*b;{many}": "none",
        rf"E;(a|aa)+\b\1b;{many}": "none",
        rf"E;(a*)*\1b;{many}": "none",
        rf"E;(^|a)+(a?)*$;{many}b": "none",
    }
    assert dict(zip(expected, matches(env, expected), strict=True)) == expected
