"""What the other tests rely on."""

import errno
import os
import socket
import subprocess
import sys

import pytest
from rig import PATIENCE, ROOT, free_port

CITED = "test_a_result_outlives_both_sides"
SKIPS = {
    "call": "def NAME(): pytest.skip()",
    "mark": "@pytest.mark.skipif(True, reason='')\ndef NAME(): pass",
    "fixture": "@pytest.fixture\ndef tool(): pytest.skip()\ndef NAME(tool): pass",
    "no cases": "@pytest.mark.parametrize('case', [])\ndef NAME(case): pass",
    "expected failure": "@pytest.mark.xfail\ndef NAME(): assert False",
    "whole file": "pytest.importorskip('no_such_module')\ndef NAME(): pass",
}


@pytest.mark.plain
@pytest.mark.parametrize("how", SKIPS)
def test_only_a_test_that_no_promise_cites_may_skip(tmp_path, pytestconfig, how):
    assert pytestconfig.pluginmanager.has_plugin("promises")
    for name in (CITED, "test_uncited"):
        (tmp_path / f"{name}.py").write_text("import pytest\n" + SKIPS[how].replace("NAME", name))
    done = subprocess.run(
        [sys.executable, "-B", "-m", "pytest", "-p", "promises", "--continue-on-collection-errors"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT / "tests/system"), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert done.returncode == 1 and f"A promise cites {CITED}" in done.stdout, done.stdout + done.stderr
    assert "1 skipped" in done.stdout or "1 xfailed" in done.stdout


def test_a_free_port_stays_reserved_between_its_servers():
    address = ("127.0.0.1", free_port())
    for _ in range(2):
        with socket.socket() as other:
            assert other.connect_ex(address) == errno.ECONNREFUSED
        with socket.socket() as other, pytest.raises(OSError, match="in use"):
            other.bind(address)
        with socket.create_server(address):
            socket.create_connection(address, PATIENCE).close()
