"""The command: builds the image, and runs a night in a container of it."""

import os
from pathlib import Path

import click

from testbed.bench.experiments.plan import EXPERIMENTS
from testbed.cli.failures import reported
from testbed.host import stages
from testbed.host.cache import cached_folder, digest_of
from testbed.host.runtimes import docker as runtime
from testbed.model.errors import InputError
from testbed.model.manifest import bundled_names
from testbed.model.paths import home
from tools.conformance.suites import SUITES
from tools.nightly import image
from tools.nightly.record import LATEST, STEPS, Action, Night, Order, Scope, load_nights

_MOUNT = "/nightly"


def _bind(source: Path, target: Path | str, *options: str) -> str:
    fields = ("type=bind", f"source={source}", f"target={target}", *options)
    return "--mount=" + ",".join('"' + field.replace('"', '""') + '"' for field in fields)


def _home_with_the_image_s_build() -> list[str]:
    """Give the container the testbed's home, at the same path, since its caches' keys hold paths.

    Links to the image's own build cover this machine's, which may change during the night.
    """
    covered = [Path("base", "native.json"), *(Path("stages", name) for name in stages.STAGES)]

    def fill(folder: Path) -> None:
        for path in covered:
            (folder / path).parent.mkdir(exist_ok=True)
            (folder / path).symlink_to(image.HOME / path)

    links = cached_folder("image-links", digest_of(image.HOME, covered), fill)
    return [
        f"--env=TESTBED_HOME={home()}",
        _bind(home(), home()),
        *(_bind(links / name, home() / name, "readonly") for name in ("base", "stages")),
    ]


def _docker_run(folder: Path, order: Order) -> list[str]:
    return [
        *("docker", "run", "--rm", "--user", runtime.caller(), "--network=none", "--read-only"),
        *("--cap-drop=ALL", "--security-opt=no-new-privileges", "--security-opt=label=disable"),
        *("--tmpfs=/tmp:exec", "--env=HOME=/tmp", "--env=TESTBED_ALLOW_STALE"),
        *(*_home_with_the_image_s_build(), _bind(folder, _MOUNT)),
        *(order.image, "python", "-m", "nightly.night", _MOUNT, order.model_dump_json()),
    ]


def _last_night(folder: Path, action: Action) -> Night:
    nights = load_nights(folder / "nights")
    name = (folder / LATEST).resolve().name
    if last := next((night for night in nights if night.name == name), None):
        return last
    raise InputError(f"there is no night to {action} in {folder}")


@click.command()
@click.option(
    "--folder",
    type=click.Path(file_okay=False, writable=True, resolve_path=True, path_type=Path),
    default="build/nightly",
    show_default=True,
    help="Where the nights are kept.",
)
@click.option(
    "--fail-above",
    type=click.FloatRange(0, 1e6),
    default=0.1,
    show_default=True,
    metavar="POINTS",
    help="By how many percentage points a figure may be worse than on the last good night.",
)
@click.option(
    "--resume",
    "action",
    flag_value="resume",
    help="Go on with the last night in its own image, whatever has changed since.",
)
@click.option(
    "--retry",
    "action",
    flag_value="retry",
    help="Go on with the last night's failed and unfinished steps, in a new image.",
)
@click.option(
    "--accept", "action", flag_value="accept", help="Accept the last night's regressions."
)
@click.option("--step", "steps", type=click.Choice(STEPS), multiple=True)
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
    action: Action | None,
    steps: tuple[str, ...],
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
        steps=tuple(name for name in STEPS if name in steps) or STEPS,
        workloads=workloads,
        experiments=experiments or ("all",),
        suites=suites,
        cases=cases,
        overflows=overflows,
    )
    with reported():
        last = _last_night(folder, action) if action else None
        if last and action == "resume":
            built = last.image
            if not runtime.exists(built):
                raise InputError("the last night's image is gone; --retry goes on in a new one")
        else:
            click.echo(f"Building {tag}.", err=True)
            built = image.build(tag)
        folder.mkdir(parents=True, exist_ok=True)
        click.echo(f"The night's files will be in {folder / LATEST}", err=True)
        order = Order(
            scope=last.scope if last else scope, fail_above=fail_above, action=action, image=built
        )
        command = _docker_run(folder, order)
        os.execvp(command[0], command)  # Docker passes signals on, and the exit code back.
