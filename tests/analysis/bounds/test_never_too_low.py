"""Linux tasks whose deepest call is easy to miss. Each runs, and reaches `deep`."""

import json
import tomllib

import pytest

from tests.analysis.bounds.test_bounds import HEADER, bound_of, task_of, with_exception_frame
from tests.cli.support import cli
from tests.guest.support import assert_ok, run_tasks

HOOKS = "int (*volatile *volatile place)(void); int (*volatile hooks[2])(void);\n"
SET_HOOKS = "place = hooks; place[0] = shallow; place[1] = deep;"
TWINS = f"""{HOOKS}
#define TWIN(name) static __attribute__((noinline)) int name(int n) {{ return hooks[n]() * 3; }}
TWIN(left) TWIN(right)
int main(int n, char **v) {{ {SET_HOOKS} return left(n - 1) + right(n); }}"""
INLINED = f"""{HOOKS}
static int left(void) {{ return hooks[0](); }}
static int right(void) {{ return hooks[1](); }}
KEEP int either(int n) {{ return (n ? left() : right()) * 3 + n; }}
int main(void) {{ {SET_HOOKS} return either(1) + either(0) - 1; }}"""
TREES = """#define TWIN(name) static __attribute__((noinline)) int name(int n) \\
    { USE(100); return n ? name(n - 1) + room[0] : 0; }
TWIN(tall) TWIN(flat)
int main(int n, char **v) { return tall(n + 38) + flat(n); }"""


def assembly(body: str, data: str = "") -> str:
    text = rf".text\n.global jump\n.type jump, %function\njump: {body}\n.ltorg"
    return f'{data} int jump(int, int (*)(void)); __asm__("{text}");\n' + (
        "int main(int n, char **v) { return jump(n, deep); }"
    )


BOUNDED: dict[str, tuple[str, dict[str, object]]] = {
    "constant table": (
        """static int (*const table[])(void) = {shallow, deep};
        int main(int n, char **v) { return table[n & 1]() * 2; }""",
        {},
    ),
    "pointer with known stores": (
        """int (*hook)(void) = shallow; KEEP void set(int (*f)(void)) { hook = f; }
        int main(void) { set(deep); return hook() * 2; }""",
        {},
    ),
    "label differences": (
        """KEEP int step(int n) { static const int to[] = {&&a - &&a, &&b - &&a};
            int (*f)(void) = shallow; goto *(&&a + to[n]); b: f = deep; a: return f() + f(); }
        int main(int n, char **v) { return step(n); }""",
        {},
    ),
    "threaded code": (
        """KEEP int run(void **next) { static void *const ops[] = {&&call, &&end};
            if (!*next) { next[0] = ops[next[2] != 0]; next[1] = ops[1]; shallow(); }
            goto **next++; call: deep(); goto **next++; end: return 0; }
        int main(void) { static void *code[3]; return run(code); }""",
        {},
    ),
    "register variable": (
        """register int (*next)(void) __asm__("r9");
        KEEP void choose(int n) { if (n) next = deep; }
        KEEP int run(int n) { next = shallow; choose(n); return next() * 2; }
        int main(int n, char **v) { int (*old)(void) = next; n = run(n); next = old; return n; }""",
        {},
    ),
    "own return address": (assembly("push {r4, lr}; adr lr, 1f; bx r1; 1: pop {r4, pc}"), {}),
    "jump through a table": (
        assembly("ldr r2, =table; ldr pc, [r2, r0, lsl #2]", "int (*const table[])() = {0, deep};"),
        {},
    ),
    "runs on": (assembly("push {r4, lr}; .global on; on: bl deep; pop {r4, pc}"), {}),
    "folded functions": (TWINS, {"calls": (("left", ("shallow",)), ("right", ("deep",)))}),
    "shared call": (INLINED, {"calls": (("left", ("shallow",)), ("right", ("deep",)))}),
    "folded recursions": (TREES, {"recursion": (("tall", 40), ("flat", 2))}),
}
UNBOUNDED: dict[str, tuple[str, dict[str, object], str]] = {
    "one of two folded functions": (TWINS, {"calls": (("left", ("shallow",)),)}, "right"),
    "the first of a shared call": (INLINED, {"calls": (("left", ("shallow",)),)}, "right"),
    "the second of a shared call": (INLINED, {"calls": (("right", ("deep",)),)}, "left"),
    "one of two folded recursions": (TREES, {"recursion": (("flat", 2),)}, "tall"),
    "a function that is inlined into a declared one": (
        f"""{HOOKS} static int inner(void) {{ return hooks[1](); }}
        int main(void) {{ {SET_HOOKS} int n = hooks[0](); return n + inner(); }}""",
        {"calls": (("main", ("shallow",)),)},
        "inner",
    ),
    "a local that a handler sets": (
        """int (*volatile *volatile place)(void); volatile int done;
        void on(int n) { *place = deep; done = 1; }
        KEEP int spin(void) { int (*volatile f)(void); place = &f; f = shallow;
            while (!done) {} return f() * 2; }
        int main(void) { signal(SIGALRM, on); return spin(); }""",
        {},
        "spin",
    ),
}


def test_the_bound_covers_the_run(env):
    tasks = [task_of(body, name, **settings) for name, (body, settings) in BOUNDED.items()]
    result = run_tasks(env, *tasks, scheme="none")
    assert_ok(result)
    for task in tasks:
        bound, peak = bound_of(env, task), result.task(task.name).main_peak_stack_bytes
        assert not bound.obstacles, task.name
        assert 3000 <= with_exception_frame(peak) <= bound.bound_bytes, task.name


@pytest.mark.parametrize("case", UNBOUNDED)
def test_a_declaration_covers_only_what_it_names(env, case):
    body, settings, undeclared = UNBOUNDED[case]
    bound = bound_of(env, task_of(body, **settings))
    assert bound.bound_bytes is None
    (table,) = tomllib.loads("\n".join(bound.advice).replace("DEPTH", "1")).values()
    assert undeclared in table


@pytest.mark.every_board
def test_each_thread_has_a_bound(tmp_path):
    body = """#include <pthread.h>
    void *worker(void *job) { return (void *)(printf("%d\\n", ((int (*)(void))job)()) * 0); }
    void *waiter(void *unused) { return 0; }
    int main(void) { pthread_t a, b; pthread_attr_t small;
        pthread_attr_init(&small); pthread_attr_setstacksize(&small, 8192);
        pthread_create(&a, 0, worker, deep); pthread_create(&b, &small, waiter, 0);
        return pthread_join(a, 0) + pthread_join(b, 0); }"""
    (source := tmp_path / "pool.c").write_text(HEADER + body)
    done = cli("stack", source, "--no-run", "--stack", "8K", "--check", "--json", "-")
    assert done.returncode == 0, done.stderr
    tasks = {task["name"]: task for task in json.loads(done.stdout)["tasks"]}
    sizes = {name: task["stack_bytes"] for name, task in tasks.items()}
    assert sizes == {"pool": 8192, "pool/worker": 16384, "pool/waiter": 8192} | {
        "pool/__pthread_manager": 4096
    }
    assert tasks["pool/waiter"]["bound_bytes"] + 2000 < tasks["pool/worker"]["bound_bytes"]
    run = json.loads(cli("run", source, "--scheme", "none", "--json", "-").stdout)["tasks"][0]
    assert 3000 < run["peak_stack_bytes"] <= tasks["pool/worker"]["bound_bytes"]
