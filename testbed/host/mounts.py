"""The host's folders that a runtime shows, each at its own path."""

import os
import tempfile
from pathlib import Path

from testbed.model import paths

# These come from the base root. Every other folder in / and /var comes from the host.
SYSTEM = {
    Path("/"): "bin boot dev etc lib lib32 lib64 libx32 lost+found proc run sbin snap sys usr var",
    Path("/var"): "backups cache crash lib lock log mail run snap spool",
}
# System folders whose children may be users' projects, such as /var/lib/jenkins.
PROJECT_PARENTS = ("/usr/src", "/usr/local", "/var/lib", "/var/cache", "/run/media", "/run/user")


def _ordinary_folders() -> list[Path]:
    return [
        child
        for parent, system in SYSTEM.items()
        for child in parent.iterdir()
        if child.name not in system.split() and os.path.isdir(child)
    ]


def _project_of(folder: Path) -> Path | None:
    """The folder to show for one among the system's, unless it would hide the base root's."""
    top = Path(*folder.parts[:4])
    if str(top.parent) in PROJECT_PARENTS and top.name not in ("bin", "lib", "include"):
        return top
    if len(folder.parts) > 4 or folder.is_relative_to("/dev/shm"):
        return folder
    return None


def visible_folders() -> list[Path]:
    """The ordinary folders, and those that the testbed or its caller keep among the system's."""
    folders = _ordinary_folders()
    for needed in (Path.cwd(), paths.home(), paths.resources(), Path(tempfile.gettempdir())):
        project = _project_of(needed.resolve())
        if project and project.is_dir() and not any(map(project.is_relative_to, folders)):
            folders.append(project)
    return sorted(folders)
