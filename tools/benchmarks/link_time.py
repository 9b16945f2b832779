"""Measures how long a link takes, with rolling and verifying, as programs grow."""

import random
import time

from testbed.build.link import link_program
from testbed.build.objects import run_compiler
from testbed.build.toolchain import find_toolchain
from testbed.host.environment import open_environment
from testbed.model import boards, schemes

SIZES = (2_500, 5_000, 10_000)
PER_FILE = 2_500


def unit(first: int, dice: random.Random) -> str:
    """Return functions that each call the next one and two others, mostly later ones."""
    last = first + PER_FILE
    lines = [f"int f{index}(int);" for index in range(first, last)]
    for index in range(first, last):
        callees = [index + 1, dice.randrange(index, last), dice.randrange(first, last)]
        calls = " + ".join(f"f{min(callee, last - 1)}(x - 1)" for callee in callees)
        frame = dice.choice((8, 8, 24, 64, 300))
        lines.append(f"int f{index}(int x) {{ volatile char b[{frame}]; b[0] = x; ")
        lines.append(f"return x > 0 ? {calls} : b[0]; }}")
    return "\n".join(lines)


def main() -> None:
    scheme, board, dice = schemes.DEFAULT, boards.DEFAULT, random.Random(0)
    with open_environment() as env, env.scratch() as folder:
        toolchain = find_toolchain(env, scheme, board)

        def compiled(name: str, text: str) -> str:
            source, output = folder / f"{name}.c", str(folder / f"{name}.o")
            source.write_text(text)
            run_compiler(env, toolchain, source, ["-O1", "-fno-inline", "-g", "-o", output], folder)
            return output

        firsts = range(0, max(SIZES), PER_FILE)
        units = [compiled(f"unit{first}", unit(first, dice)) for first in firsts]
        for size in SIZES:
            used = firsts[: size // PER_FILE]
            declarations = "".join(f"int f{first}(int);" for first in used)
            calls = " + ".join(f"f{first}(1)" for first in used)
            start = compiled("main", f"{declarations} int main(void) {{ return {calls}; }}")
            began, worked = time.perf_counter(), time.process_time()
            link_program(env, scheme, board, [start, *units[: len(used)]], folder / "program.elf")
            elapsed, own = time.perf_counter() - began, time.process_time() - worked
            print(f"{size:6} functions: {elapsed:.1f} s, with {own:.1f} s of processor in Python")


if __name__ == "__main__":
    main()
