"""Runs a few lines of assembly on QEMU with the plugin, in place of Linux."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from testbed import paths
from testbed.boards import DEFAULT
from testbed.environment import Environment
from testbed.machine import plugin

PROBE = 0x40
HEADER = 16
TEXT = 0x1000
"""Where a script starts."""


def assemble(env: Environment, folder: Path, script: str) -> list[str]:
    """Return the command that runs `script`, which uses the macros of bare_metal.S."""
    prelude = Path(__file__).with_suffix(".S").read_text()
    source = f"{prelude}\nb script\n.org {TEXT}\nscript:\n{script}\npower_off\n"
    header = paths.resources() / "kernel-patches/files/include/uapi/linux/mtss.h"
    (folder / "linux").mkdir()
    (folder / "linux/mtss.h").write_bytes(header.read_bytes())
    (folder / "script.S").write_text(source)
    compiler = ("arm-none-eabi-gcc", "-mcpu=arm926ej-s", "-nostdlib", "-Wl,-Ttext=0", "-I.")
    done = env.run([*compiler, f"-DPROBE={PROBE}", "script.S", "-o", "script.elf"], cwd=folder)
    assert done.returncode == 0, done.stderr.decode()
    return [
        *DEFAULT.qemu,
        *("-nodefaults", "-display", "none", "-audio", "none", "-semihosting"),
        *("-icount", "shift=4,sleep=off", "-kernel", str(folder / "script.elf")),
    ]


def with_plugin(env: Environment, command: list[str], options: plugin.PluginOptions) -> list[str]:
    return command + plugin.plugin_arguments(env.stage("plugin") / plugin.LIBRARY, options)


def execute(
    env: Environment, command: list[str], options: plugin.PluginOptions
) -> plugin.Measurements:
    done = env.run(with_plugin(env, command, options), timeout=120)
    assert done.returncode == 0, done.stderr.decode()
    assert b"mtss plugin:" not in done.stderr
    return plugin.read_measurements(options)


def measure(env: Environment, script: str, **settings: Any) -> plugin.Measurements:
    with env.scratch() as folder:
        options = plugin.PluginOptions(folder, PROBE, **settings)
        return execute(env, assemble(env, folder, script), options)


def measure_both_ways(env: Environment, script: str, **settings: Any) -> plugin.Measurements:
    """Measure, and require that the reference mode agrees."""
    with env.scratch() as folder:
        command = assemble(env, folder, script)
        options = plugin.PluginOptions(folder, PROBE, **settings)
        fast = execute(env, command, options)
        assert fast == execute(env, command, replace(options, reference=True))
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
