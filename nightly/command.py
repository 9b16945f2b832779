"""The command: builds the image, and runs a night in a container of it."""

import os
import sys
from pathlib import Path

import click

from conformance.suites import SUITES
from nightly import image
from nightly.record import Order, Scope
from testbed.cache import digest_of
from testbed.cli.failures import reported
from testbed.environment import open_environment, stages
from testbed.environment.runtimes import docker as runtime
from testbed.experiments.plan import EXPERIMENTS
from testbed.manifest import bundled_names

_MOUNT = "/nightly"


def _sources() -> str:
    with open_environment() as env:
        return digest_of(env.identity(), stages.digest(image.CHECKOUT, image.sources()))[:16]


def _docker_run(folder: Path, built: str, order: Order) -> list[str]:
    source = str(folder).replace('"', '""')
    return [
        *("docker", "run", "--rm", "--user", runtime.caller(), "--network=none", "--read-only"),
        *("--cap-drop=ALL", "--security-opt=no-new-privileges", "--security-opt=label=disable"),
        *("--tmpfs=/tmp:exec", "--env=HOME=/tmp", "--env=TESTBED_ALLOW_STALE"),
        f'--mount=type=bind,"source={source}",target={_MOUNT}',
        *(built, "python", "-m", "nightly.night", _MOUNT, order.model_dump_json()),
    ]


@click.command()
@click.option(
    "--folder",
    type=click.Path(file_okay=False, writable=True, resolve_path=True, path_type=Path),
    default="build/nightly",
    show_default=True,
    help="Where the nights and the compile caches are kept.",
)
@click.option(
    "--fail-above",
    type=click.FloatRange(0, 1e6),
    default=0.1,
    show_default=True,
    metavar="POINTS",
    help="By how many percentage points a figure may be worse than on the last good night.",
)
@click.option("--retry", is_flag=True, help="Resume the failed steps of the last night.")
@click.option("--accept", is_flag=True, help="Accept the regressions of the last night.")
@click.option("--workload", "workloads", type=click.Choice(bundled_names()), multiple=True)
@click.option("--experiment", "experiments", type=click.Choice(EXPERIMENTS), multiple=True)
@click.option("--suite", "suites", type=click.Choice(list(SUITES)), multiple=True)
@click.option("--cases", type=click.IntRange(1), help="Only the first so many of each suite.")
@click.option("--overflows", type=click.IntRange(1), default=Scope().overflows, help="The soak's.")
@click.option("--tag", default=image.TAG, show_default=True, help="The image's name.")
def main(
    *,
    folder: Path,
    fail_above: float,
    retry: bool,
    accept: bool,
    workloads: tuple[str, ...],
    experiments: tuple[str, ...],
    suites: tuple[str, ...],
    cases: int | None,
    overflows: int,
    tag: str,
) -> None:
    """Run all experiments, the conformance suites and the soak in the image.

    An interrupted night resumes. The exit code is 1 if a step failed or a figure regressed.
    """
    scope = Scope(
        workloads=workloads,
        experiments=experiments or ("all",),
        suites=suites,
        cases=cases,
        overflows=overflows,
    )
    with reported():
        folder.mkdir(parents=True, exist_ok=True)
        order = Order(
            scope=scope, fail_above=fail_above, retry=retry, accept=accept, sources=_sources()
        )
        click.echo(f"Building {tag}. The night's files will be in {folder / 'latest'}", err=True)
        command = _docker_run(folder, image.build(tag), order)
        sys.stdout.flush()
        os.execvp(command[0], command)  # Docker passes signals on, and the exit code back.
