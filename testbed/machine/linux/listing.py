"""Works out which files each task wrote, from init's listing of the guest's folders."""

import struct
import zlib
from collections.abc import Mapping
from pathlib import Path

from testbed.machine.gdb import Gdb
from testbed.machine.linux import job
from testbed.machine.written_files import input_names, listed_name
from testbed.model.manifest import Workload
from testbed.model.results import REMOVED, UNREAD, WrittenFiles

# The third argument of the system call in progress: r2, among the 72 bytes of saved registers that
# end 8 bytes below the top of the caller's 8 KiB kernel stack.
_THIRD_ARGUMENT = (
    "*(unsigned *)((char *)(*(struct task_struct **)&__current)->stack + 8192 - 80 + 8)"
)
_LISTING = struct.Struct("<3I")


def read_listing(gdb: Gdb) -> dict[bytes, str] | None:
    """At `testbed_end`: read the digests of images/init/listing.h by path, if init made them."""
    if not (address := gdb.number(_THIRD_ARGUMENT)):
        return None
    text, size, incomplete = _LISTING.unpack(_read(gdb, address, _LISTING.size))
    fields = _read(gdb, text, size).split(b"\0")[:-1]
    listing = dict(zip(fields[::2], map(bytes.decode, fields[1::2]), strict=True))
    return listing | ({b"/": UNREAD} if incomplete else {})


def _read(gdb: Gdb, address: int, size: int) -> bytes:
    if not size:
        return b""
    blocks = gdb.command(f"-data-read-memory-bytes {address:#x} {size}")["memory"]
    return bytes.fromhex("".join(block["contents"] for block in blocks))


def _digest(file: Path) -> str:
    """As images/init/listing.c writes it."""
    content = file.read_bytes()
    return f"{len(content)}:{zlib.crc32(content):08x}"


def split_by_task(
    workload: Workload, listing: Mapping[bytes, str]
) -> tuple[list[WrittenFiles], WrittenFiles]:
    """Return what changed in each task's folder, and the files that lie in none of them."""
    rest = {listed_name(path): digest for path, digest in sorted(listing.items())}
    by_task = []
    for slot, task in enumerate(workload.tasks):
        folder = f"{job.task_folder(slot)}/"
        own = {p.removeprefix(folder): rest.pop(p) for p in list(rest) if p.startswith(folder)}
        for name, file in input_names(task).items():
            if own.setdefault(name, REMOVED) == _digest(file):
                del own[name]
        by_task.append(own)
    return by_task, rest
