"""toolchain/stage.sh."""

import os

from testbed.model import paths

PATCH = "Why\n\n--- a/patched\n+++ b/patched\n@@ -1 +1 @@\n-upstream\n+{}\n"


def test_a_tree_follows_its_series_and_keeps_unchanged_files(env, tmp_path):
    def patch_tree() -> int:
        script = '. "$0"; patch_tree tree series files'
        library = paths.resources() / "toolchain/stage.sh"
        return env.run(["sh", "-euc", script, library], cwd=tmp_path).returncode

    tree, ours = tmp_path / "tree", tmp_path / "files/new/ours"
    tree.mkdir()
    ours.parent.mkdir(parents=True)
    ours.write_text("ours\n")
    (tree / "patched").write_text("upstream\n")
    (tmp_path / "series").write_text("# A comment\none.patch\n")
    (tmp_path / "one.patch").write_text(PATCH.format("first"))
    assert patch_tree() == 0
    assert (tree / "patched").read_text() == "first\n"

    os.utime(tree / "new/ours", (1, 1))
    (tmp_path / "one.patch").write_text(PATCH.format("second"))
    assert patch_tree() == 0
    assert (tree / "patched").read_text() == "second\n"
    assert (tree / "new/ours").stat().st_mtime == 1

    (tmp_path / "one.patch").write_text(PATCH.format("third").replace("-upstream", "-other"))
    assert patch_tree() != 0
    assert (tree / "patched").read_text() == "second\n"

    (tmp_path / "series").write_text("")
    ours.unlink()
    assert patch_tree() == 0
    assert (tree / "patched").read_text() == "upstream\n"
    assert not (tree / "new/ours").exists()
