"""Measures the cycles that an overflow adds to one call, kernel included.

Each figure is the difference between two runs that differ only in the number of calls.
"""

import dataclasses
from pathlib import Path

from testbed.bench.runner import run
from testbed.host.environment import Environment, open_environment
from testbed.model import boards, schemes
from testbed.model.manifest import Task, Workload
from testbed.model.request import RunRequest

CALLS = 2000

# main's own frame fills its stack, so that each call of `callee` overflows.
SOURCE = """
__attribute__((noipa)) int callee(PARAMETERS) { volatile char bytes[FRAME]; return bytes[0] = a; }
int (*volatile pointer)(PARAMETERS) = callee;
int main(int argc, char **argv)
{
    volatile char filler[1024];
    for (int left = filler[0] = 0, calls = (argv[1][0] - '0') * CALLS; left < calls; left++)
        pointer(ARGUMENTS);
    return 0;
}
"""
CASES = {
    "64-byte frame": ("-DFRAME=64", "-DPARAMETERS=int a", "-DARGUMENTS=1"),
    "512-byte frame": ("-DFRAME=512", "-DPARAMETERS=int a", "-DARGUMENTS=1"),
    "64-byte frame, 2 stack arguments": (
        "-DFRAME=64",
        "-DPARAMETERS=int a, int b, int c, int d, int e, int f",
        "-DARGUMENTS=1, 2, 3, 4, 5, 6",
    ),
}


def per_call(env: Environment, task: Task, scheme: schemes.Scheme) -> tuple[float, float, int]:
    """Return the cycles and the overflows of one call, and the task's peak."""
    idle = dataclasses.replace(task, args=("0",), stack=4096)
    lenders = tuple(dataclasses.replace(idle, name=f"lender{index}") for index in range(3))
    few, many = (
        run(
            env,
            RunRequest(
                Workload("cost", (dataclasses.replace(task, args=(rounds,)), *lenders)),
                scheme,
                boards.DEFAULT,
            ),
        ).tasks[0]
        for rounds in "12"
    )
    cycles, overflows = many.cycles - few.cycles, many.overflows - few.overflows
    return cycles / CALLS, overflows / CALLS, many.peak_stack_bytes


def main() -> None:
    fresh = dataclasses.replace(schemes.DEFAULT, caches_segments=False)
    print(f"{'cycles more than with room':36}{'cached run':>12}{'fresh borrow':>14}")
    with open_environment() as env, env.scratch() as folder:
        source = Path(folder) / "cost.c"
        source.write_text(SOURCE)
        for name, flags in CASES.items():
            cflags = (*flags, f"-DCALLS={CALLS}")
            task = Task("caller", (source,), cflags=cflags, folder=source.parent, stack=8192)
            roomy, _, peak = per_call(env, task, schemes.DEFAULT)
            tight = dataclasses.replace(task, stack=peak - 8)
            costs = [per_call(env, tight, scheme) for scheme in (schemes.DEFAULT, fresh)]
            if any(overflows != 1 for _, overflows, _ in costs):
                raise SystemExit(f"{name}: the calls did not overflow once each: {costs}")
            print(f"{name:36}{costs[0][0] - roomy:12.0f}{costs[1][0] - roomy:14.0f}")


if __name__ == "__main__":
    main()
