"""Links C and assembly snippets with the real toolchain, and reads the result back."""

import dataclasses

from testbed.analysis.binary import Binary
from testbed.analysis.frames import Analysis
from testbed.analysis.verify import read_checks
from testbed.build.compile import build_task
from testbed.model.schemes import DEFAULT, Rolling
from tests.boards import board_under_test
from tests.guest.support import c_file, c_task

FUNCTION = (
    ".syntax unified\n.text\n.global {0}\n.type {0}, %function\n{0}:\n{1}\n.size {0}, .-{0}\n"
)

TREE = """
    struct tree { struct tree *left, *right; int value; } levels[10];
    __attribute__((noipa)) int count(const struct tree *tree)
    {
        if (!tree)
            return 0;
        return count(tree->left) * 2 - count(tree->right) + tree->value;
    }
    int main(void)
    {
        for (int i = 0; i < 10; i++)
            levels[i] = (struct tree){i ? &levels[i - 1] : 0, i ? &levels[i - 1] : 0, i};
        return count(&levels[9]) != 45;
    }
"""
"""A recursion that builds its frame before it knows whether to go on."""


def with_assembly(source, name, code, **settings):
    """A task of C text and one function in assembly."""
    task = c_task(source, **settings)
    assembly = c_file(FUNCTION.format(name, code), "code.S")
    return dataclasses.replace(task, sources=(*task.sources, assembly))


def rolled(**steps):
    return dataclasses.replace(DEFAULT, rolling=Rolling(**steps))


class Linked:
    """A linked program. Changes to `binary` stay in memory."""

    def __init__(self, env, task, scheme=DEFAULT):
        task = c_task(task) if isinstance(task, str) else task
        self.binary = Binary(build_task(env, task, scheme, board_under_test()).elf)
        checks = sorted(read_checks(self.binary), key=lambda check: bool(check.entry))
        self.checks = {self.binary.describe(check.body): check for check in checks}
        self.entries = {check.entry: check for check in self.checks.values() if check.entry}
        self.analysis = Analysis(self.binary, self.entries)

    def frame(self, name):
        return self.analysis.frame(self.binary.symbols[name])

    def calls(self, name):
        """The calls that `name` makes: whether each callee's check runs, and where the call is."""
        found = []
        for call in self.frame(name).calls:
            check = self.entries.get(call.target)
            callee = self.binary.describe(check.body if check else call.target)
            found.append((callee, check is not None, call.address))
        return found

    def checked(self, caller):
        return {callee: checks for callee, checks, _ in self.calls(caller)}
