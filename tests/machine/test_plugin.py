"""The plugin's arguments and files."""

from pathlib import Path

import pytest

from testbed.host.environment import Environment
from testbed.machine import plugin
from testbed.model.errors import MachineryError
from tests.machine.bare_metal import PROBE, assemble, execute, with_plugin

WRITES = r"""
    probe OUTPUT, 2, text, 3
    probe OUTPUT, 3, text, 6
    probe OUTPUT, 2, text + 3, 3
    probe OUTPUT, 3, text, 6
    probe OUTPUT, 100000, text, 6
    b 1f
text:
    .ascii "a\0b\377c\n"
    .align 2
1:
"""


def test_output_goes_to_its_stream_up_to_the_limit(env: Environment) -> None:
    with env.scratch() as scratch:
        folder = scratch / "a,b=c d"
        folder.mkdir()
        options = plugin.PluginOptions(folder, PROBE, output_limit=6)
        execute(env, assemble(env, scratch, WRITES), options)
        assert plugin.read_output(options, 1) == plugin.Output(b"a\0b\xffc\n", truncated=False)
        assert plugin.read_output(options, 1, stderr=True) == plugin.Output(b"a\0b\xffc\n", True)
        assert plugin.read_output(options, 0) == plugin.Output(b"", truncated=False)


def test_results_are_written_when_qemu_is_told_to_quit(env: Environment) -> None:
    with env.scratch() as folder:
        options = plugin.PluginOptions(folder, PROBE)
        command = with_plugin(env, assemble(env, folder, "b ."), options)
        with env.spawn([*command, "-S", "-monitor", "stdio"]) as qemu:
            qemu.communicate(b"quit\n", 120)
        assert plugin.read_measurements(options).slots == {}


def test_a_missing_folder_is_refused(env: Environment) -> None:
    with env.scratch() as folder:
        options = plugin.PluginOptions(folder / "missing", PROBE)
        done = env.run(with_plugin(env, assemble(env, folder, ""), options), timeout=120)
    assert done.returncode != 0
    assert b"AN_EXISTING_FOLDER" in done.stderr


def test_missing_results_are_a_machinery_error(tmp_path: Path) -> None:
    with pytest.raises(MachineryError, match="left no results"):
        plugin.read_measurements(plugin.PluginOptions(tmp_path, PROBE))
