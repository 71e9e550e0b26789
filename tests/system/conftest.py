import os
import tempfile

import pytest
from rig import Rig

# Without this, each labhelm starts twice to set it, and each NumPy starts threads that spin.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

# Workers take a file at a time. The longest go first, so that none is left to run alone at the end, and those
# that mostly compute alternate with those that mostly wait.
LONGEST = (
    "sweep devices upgrade slurm python rig dashboard live running real_devices durability demo bench init "
    "service extract released_python folder_rows reimport drivers"
)


def pytest_configure(config):
    config.pluginmanager.import_plugin("promises")


def pytest_collection_modifyitems(items):
    places = {f"test_{name}": place for place, name in enumerate(LONGEST.split())}
    items.sort(key=lambda item: places.get(item.path.stem, len(places)))


@pytest.fixture
def rig(tmp_path):
    # The path of an ipc socket must be short.
    with tempfile.TemporaryDirectory(prefix="lh") as sockets:
        rig = Rig(tmp_path, sockets)
        yield rig
        rig.close()
