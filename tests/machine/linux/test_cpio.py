"""The archive writer, against GNU cpio."""

from testbed.host.environment import Environment
from testbed.machine.linux.cpio import Archive


def test_gnu_cpio_reads_the_archive(env: Environment) -> None:
    archive = Archive()
    archive.device("/dev/null", 1, 3, 0o666)
    for size in range(4):  # Every padding, of names and of contents.
        archive.file(f"/a/b/{'n' * (size + 1)}", b"x" * size, owner=1000)
    data = archive.finish()

    listing = env.run(["cpio", "-itvn"], input=data).stdout.decode().splitlines()
    rows = [(row[0], row[2], row[-1]) for row in map(str.split, listing)]
    assert rows[:5] == [
        ("drwxr-xr-x", "0", "dev"),
        ("crw-rw-rw-", "0", "dev/null"),
        ("drwxr-xr-x", "1000", "a"),
        ("drwxr-xr-x", "1000", "a/b"),
        ("-rwxr-xr-x", "1000", "a/b/n"),
    ]
    assert env.run(["cpio", "-i", "--to-stdout"], input=data).stdout == b"x" * 6
