"""Measures how long `testbed stack` takes on firmware, and its memory, as the code grows."""

import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from testbed.analysis.bounds.elf import EXECUTABLE, Elf
from tools.conformance.bounds import stock

COPIES = (1, 10)
CODE_BYTES = 100_000
"""Of one copy."""
CHAINS = (3_000, 30_000)

_STATEMENTS = (
    "for (int i = 0; i < x; i++) sum += data[i & 63] * {n} + b[i & 7];",
    "if (x > {n}) sum += {callee}(x - 1); else data[{n} & 63] = sum;",
    "switch (sum & 7) {{ case 0: sum += {n}; break; case 1: sum ^= x; break; case 2: x *= 3;"
    " break; case 3: sum -= {callee}(x); break; case 4: b[1] = x; break; case 5: x >>= 1; }}",
    "for (struct node *p = head; p; p = p->next) if (p->key == x + {n}) sum += p->key;",
    "sum += table[x & 1](sum) + (sum << 3 | x >> {shift});",
)


def wide(dice: random.Random) -> Iterator[str]:
    """Yield functions with loops, switches, lists and tables, which call earlier ones."""
    yield "struct node { struct node *next; int key; } *head; int data[64];"
    yield "int f0(int x) { return x + 1; } int f1(int x) { return x * 3; }"
    yield "static int (*const table[])(int) = {f0, f1};"
    count = CODE_BYTES // 170
    for index in range(2, count):
        yield f"int f{index}(int x) {{ volatile char b[{dice.choice((8, 24, 64))}];"
        yield "int sum = b[0] = x;"
        for statement in dice.choices(_STATEMENTS, k=4):
            numbers = {"n": dice.randrange(999), "shift": dice.randrange(1, 30)}
            yield statement.format(callee=f"f{dice.randrange(index)}", **numbers)
        yield f"return sum + f{index - 1}(sum); }}"
    yield f"int entry(void) {{ return f{count - 1}(5); }}"


def chain(length: int) -> Iterator[str]:
    """Yield assembly in which each function calls the next."""
    yield ".syntax unified\n.thumb"
    for index in range(length + 1):
        name = f"f{index}" if index else "main"
        yield f".global {name}\n.type {name}, %function\n{name}: push {{r4, lr}}\nadds r0, #1"
        yield f"bl f{index + 1}" if index < length else ""
        yield f"eors r0, r4\npop {{r4, pc}}\n.size {name}, . - {name}"


def measure(title: str, folder: Path, *inputs: str) -> None:
    """Link, and print the processor time and the memory of the whole command."""
    elf = folder / "firmware.elf"
    stock.run(
        [*stock.link_command("m3"), "-g", stock.BOARD / "board.c", *inputs, "-o", elf], folder
    )
    command = [sys.executable, "-m", "testbed", "stack", str(elf), "--stack", "8M", "--check"]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{title} has no bound")
    code = sum(section.size for section in Elf(elf).sections if section.flags & EXECUTABLE)
    seconds, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    print(f"{title:22} {code:9,} bytes of code: {seconds:4.1f} s, {megabytes:3.0f} MB")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "wide.c").write_text("\n".join(wide(random.Random(0))))
        flags = ("-O2", "-g", "-fno-inline", "-c", "wide.c")
        stock.run([*stock.compiler_command("gcc", "m3"), *flags], folder)
        for copies in COPIES:
            entries = [f"entry{index}" for index in range(copies)]
            for entry in entries:
                rename = (f"--redefine-sym=entry={entry}", f"-G{entry}", "wide.o", f"{entry}.o")
                stock.run(["arm-none-eabi-objcopy", *rename], folder)
            calls = "".join(f"int {entry}(void); {entry}();" for entry in entries)
            (folder / "main.c").write_text(f"int main(void) {{ {calls} }}")
            measure(f"{copies} x the code", folder, "main.c", *(f"{each}.o" for each in entries))
        for length in CHAINS:
            (folder / "chain.s").write_text("\n".join(chain(length)) + "\n")
            measure(f"a chain of {length:,}", folder, "chain.s")


if __name__ == "__main__":
    main()
