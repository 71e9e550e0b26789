"""Campaigns in folders that cannot be written."""

import contextlib
import os
import shutil
import sqlite3
import subprocess

import pytest
from rig import BIN, LINE, PATIENCE

# Permissions bind root only without this capability.
BOUND = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.getuid() == 0 else []


def run(*words):
    return subprocess.run([*BOUND, *words], capture_output=True, text=True, timeout=PATIENCE, check=False)


@pytest.mark.parametrize("kind", ["backup", "backup in WAL mode", "crashed", "crashed, without its index"])
def test_a_read_only_copy_is_exported_and_backed_up_whole(rig, kind):
    client = rig.serve(LINE)
    for x in range(3):
        client("tell", parameters={"x": x}, values={"y": x + 0.5})
    expected = rig.labhelm("export", "--state", rig.state).stdout
    assert len(expected.splitlines()) == 4
    copy = rig.folder / "100% of run #1?"
    if kind.startswith("backup"):
        rig.labhelm("backup", "--state", rig.state, copy)
        with contextlib.closing(sqlite3.connect(copy / "journal.db")) as journal:
            assert journal.execute("PRAGMA journal_mode").fetchone() == ("delete",)
            if "WAL" in kind:
                journal.execute("PRAGMA journal_mode = WAL")
        assert os.listdir(copy) == ["journal.db"]
    else:
        rig.kill()
        shutil.copytree(rig.state, copy)
        if "index" in kind:
            (copy / "journal.db-shm").unlink()
    for file in copy.glob("journal*"):
        file.chmod(0o444)
    copy.chmod(0o555)
    try:
        assert "denied" in run("env", "LC_ALL=C", "touch", copy / "probe").stderr
        exported = run(BIN / "labhelm", "export", "--state", copy)
        assert exported.stdout == expected, exported.stderr
        assert run(BIN / "labhelm", "backup", "--state", copy, rig.folder / "again").returncode == 0
        assert rig.labhelm("export", "--state", "again").stdout == expected
    finally:
        copy.chmod(0o755)
