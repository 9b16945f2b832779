"""`testbed stack` on firmware. It needs no build environment, and runs on any system."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from testbed.analysis.bounds import Declarations, Facts, Root, bound
from testbed.analysis.bounds.elf import MAGIC
from testbed.model.errors import InputError
from testbed.model.manifest.firmware import Declaring, FirmwareManifest, validate_firmware
from testbed.model.manifest.text import read_toml
from testbed.model.output_files import require_unreserved
from testbed.model.results import FORMAT
from testbed.model.text import from_system, to_system

_MANIFEST = "testbed.toml"
_IMAGES = (".elf", ".axf", ".out", ".bin", ".hex", ".ihex", ".srec", ".s19", ".uf2", ".o", ".a")


class Firmware(NamedTuple):
    """An image, with its manifest if it has one."""

    elf: Path
    manifest: FirmwareManifest | None = None


def find_firmware(names: Sequence[str]) -> Firmware | None:
    """Return the firmware that the command line names, or None if it names a workload."""
    found = [each for name in names if (each := _firmware_at(Path(name)))]
    if found and len(names) > 1:
        raise InputError("give firmware on its own: one ELF file, or one manifest that names it")
    return found[0] if found else None


def _firmware_at(path: Path) -> Firmware | None:
    if path.is_dir():
        path /= _MANIFEST
    elif path.suffix.lower() in _IMAGES or _is_binary(path):
        return Firmware(path)
    if path.suffix.lower() == ".toml" and path.is_file():
        document = read_toml(path)
        if "firmware" in document:
            manifest = validate_firmware(document, path)
            return Firmware(path.parent / to_system(manifest.firmware), manifest)
    return None


def _is_binary(path: Path) -> bool:
    """Is this an ELF file, or the start of one?"""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            start = file.read(len(MAGIC))
    except OSError:
        return False
    return bool(start) and MAGIC.startswith(start)


def firmware_document(firmware: Firmware, entries: Sequence[str] = ()) -> dict[str, Any]:
    """Return what `testbed stack --json` writes. Each of `entries` is a further task's function."""
    manifest, roots = firmware.manifest, [Root(entry, entry) for entry in entries]
    if manifest:
        roots += (Root(t.name, t.entry, t.stack, _declared(t)) for t in manifest.task)
    require_unreserved(firmware.elf)
    analysis = bound(
        firmware.elf, roots, Facts(_declared(manifest) if manifest else Declarations())
    )
    return {
        "format": FORMAT,
        "workload": (manifest and manifest.name) or from_system(firmware.elf.stem),
        "scheme": "none",
        "board": None,
        "firmware": from_system(firmware.elf.name),
        "tasks": [each.to_json() for each in analysis.bounds],
        "functions": [each.to_json() for each in analysis.functions],
    }


def _declared(table: Declaring) -> Declarations:
    calls = tuple((caller, tuple(targets)) for caller, targets in table.calls.items())
    return Declarations(calls, tuple(table.recursion.items()))
