"""Measure how much the plugin slows QEMU, and check its counts against the reference mode.

Usage: python tools/benchmarks/plugin_slowdown.py [--large] [--scheme S] [WORKLOAD...]
"""

import re
from pathlib import Path

import click

from testbed.host.environment import Environment, open_environment
from testbed.host.workloads import load_workload
from testbed.machine import plugin
from testbed.machine.debug.image import build_image
from testbed.machine.guest import Mode
from testbed.machine.qemu import command_line
from testbed.model import boards
from testbed.model.manifest import bundled_names
from testbed.model.request import RunRequest
from testbed.model.schemes import scheme_named


def cpu_seconds(env: Environment, command: list[str]) -> float:
    """Return QEMU's processor time, which a busy host disturbs less than the time on the clock."""
    done = env.run(["sh", "-ec", '"$@" >/dev/null; times', "sh", *command])
    if done.returncode != 0:
        raise click.ClickException(done.stderr.decode(errors="replace"))
    of_children = re.findall(rb"(\d+)m([\d.]+)s", done.stdout)[2:]
    return sum(60 * int(minutes) + float(seconds) for minutes, seconds in of_children)


def measure(env: Environment, request: RunRequest, folder: Path, repeats: int) -> bool:
    """Print a row of the table. Return whether the fast counts are those of the reference."""
    guest, image = build_image(env, request, Mode.HOST, folder)
    qemu = command_line(request.board.machine, guest.boot_arguments(image))
    probe = guest.probe
    counting = plugin.PluginOptions(folder, probe)

    def with_plugin(options: plugin.PluginOptions) -> list[str]:
        return qemu + plugin.plugin_arguments(env.stage("plugin") / plugin.LIBRARY, options)

    commands = [qemu, with_plugin(plugin.PluginOptions(folder, probe, audit=True))]
    commands.append(with_plugin(counting))
    rounds = [[cpu_seconds(env, command) for command in commands] for _ in range(repeats)]
    plain, audited, counted = map(min, zip(*rounds, strict=True))
    fast = plugin.read_measurements(counting)
    reference = cpu_seconds(env, with_plugin(plugin.PluginOptions(folder, probe, reference=True)))
    same = fast == plugin.read_measurements(counting)

    millions = sum(counts.instructions for counts in fast.slots.values()) / 1e6
    ratios = " | ".join(f"{seconds / plain:.2f}" for seconds in (counted, audited, reference))
    verdict = "identical" if same else "DIFFERENT"
    click.echo(f"| {request.workload.name} | {millions:.0f} | {plain:.2f} | {ratios} | {verdict} |")
    return same


@click.command(help=__doc__)
@click.argument("workloads", nargs=-1)
@click.option("--large", is_flag=True, help="Use the large inputs.")
@click.option("--scheme", default="mtss")
@click.option("--repeats", type=click.IntRange(1), default=3, help="Take the best of so many runs.")
def main(workloads: tuple[str, ...], large: bool, scheme: str, repeats: int) -> None:
    click.echo("| Workload | M instructions | QEMU (s) | Counting | Audit | Reference | Counts |")
    click.echo("|---|---|---|---|---|---|---|")
    agreements = []
    with open_environment() as env:
        for name in workloads or bundled_names():
            workload = load_workload(name, large=large)
            request = RunRequest(workload, scheme_named(scheme), boards.DEFAULT)
            with env.scratch() as folder:
                agreements.append(measure(env, request, folder, repeats))
    raise SystemExit(0 if all(agreements) else 1)


if __name__ == "__main__":
    main()
