import tempfile

import pytest
from rig import Rig


@pytest.fixture
def rig(tmp_path):
    # The path of an ipc socket must be short.
    with tempfile.TemporaryDirectory(prefix="lh") as sockets:
        rig = Rig(tmp_path, sockets)
        yield rig
        rig.close()
