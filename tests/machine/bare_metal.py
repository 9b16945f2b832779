"""Runs a few lines of assembly on QEMU with the plugin, in place of Linux."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from testbed.host.environment import Environment
from testbed.machine import plugin
from testbed.model.boards import DEFAULT, Board

KERNELS = Path(__file__).with_name("kernels")
PROBE = 0x40
HEADER = 16
TEXT = 0x1000
"""Where a script starts."""


def assemble(env: Environment, folder: Path, script: str, board: Board = DEFAULT) -> list[str]:
    """Return the command that runs `script`, which uses the macros of the board's kernel."""
    prelude = (KERNELS / f"{board.name}.S").read_text()
    source = f"{prelude}\nb script\n.org {TEXT}\nscript:\n{script}\npower_off\n"
    headers = env.stage(board.stage("runtime")) / "include"
    (folder / "probe.h").write_bytes((KERNELS / "probe.h").read_bytes())
    (folder / "script.S").write_text(source)
    compiler = ("arm-none-eabi-gcc", "-nostdlib", "-Wl,-Ttext=0", "-I.", f"-I{headers}")
    done = env.run([*compiler, f"-DPROBE={PROBE}", "script.S", "-o", "script.elf"], cwd=folder)
    assert done.returncode == 0, done.stderr.decode()
    return [
        *board.machine.qemu,
        *("-nodefaults", "-display", "none", "-audio", "none", "-semihosting"),
        *("-icount", "shift=4,sleep=off", "-kernel", str(folder / "script.elf")),
    ]


def with_plugin(
    env: Environment, command: list[str], options: plugin.PluginOptions, board: Board = DEFAULT
) -> list[str]:
    library = env.stage(board.stage("plugin")) / plugin.LIBRARY
    return command + plugin.plugin_arguments(library, options)


def execute(
    env: Environment, command: list[str], options: plugin.PluginOptions, board: Board = DEFAULT
) -> plugin.Measurements:
    done = env.run(with_plugin(env, command, options, board), timeout=120)
    assert done.returncode == 0, done.stderr.decode()
    assert b"mtss plugin:" not in done.stderr
    return plugin.read_measurements(options)


def measure(
    env: Environment, script: str, board: Board = DEFAULT, **settings: Any
) -> plugin.Measurements:
    with env.scratch() as folder:
        options = plugin.PluginOptions(folder, PROBE, **settings)
        return execute(env, assemble(env, folder, script, board), options, board)


def measure_both_ways(
    env: Environment, script: str, board: Board = DEFAULT, **settings: Any
) -> plugin.Measurements:
    """Measure, and require that the reference mode agrees."""
    with env.scratch() as folder:
        command = assemble(env, folder, script, board)
        options = plugin.PluginOptions(folder, PROBE, **settings)
        fast = execute(env, command, options, board)
        assert fast == execute(env, command, replace(options, reference=True), board)
        return fast


def task(slot: int, low: int, high: int) -> str:
    """Return the script that makes member `slot + 1` current, on a stack of its own."""
    member = slot + 1
    return f"""
        probe AREA, {low}, {high}, {slot}
        probe JOIN, {member}, {slot}, {TEXT}
        probe RUN, {member}, {low}, {high}
        probe SWITCH, {member}
    """
