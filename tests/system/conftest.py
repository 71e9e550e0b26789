import os
import tempfile

import pytest
from rig import Rig

# Without this, each labhelm starts twice to set it, and each NumPy starts threads that spin.
os.environ["OPENBLAS_NUM_THREADS"] = "1"


def pytest_configure(config):
    config.pluginmanager.import_plugin("promises")


@pytest.fixture
def rig(tmp_path):
    # The path of an ipc socket must be short.
    with tempfile.TemporaryDirectory(prefix="lh") as sockets:
        rig = Rig(tmp_path, sockets)
        yield rig
        rig.close()
