"""The library's fronts and hypervolumes beside moocore's."""

import ctypes
import os
from pathlib import Path

import moocore
import numpy as np
import pytest

LIBRARY = Path(os.environ.get("LABHELM_BIN", "build/bin")).resolve().parent / "testbin/liblh_bench.so"


@pytest.mark.plain
@pytest.mark.parametrize("goals", [2, 3, 4])
def test_fronts_and_hypervolumes_match_moocore(goals):
    library = ctypes.CDLL(str(LIBRARY))
    library.lh_pareto_filter.restype, library.lh_hypervolume.restype = ctypes.c_size_t, ctypes.c_double
    random, size = np.random.default_rng(goals), ctypes.c_size_t
    for count in (1, 7, 60, 150):
        scores = abs(random.normal(size=(count, goals)))
        scores *= random.uniform(0.8, 1, (count, 1)) / np.linalg.norm(scores, axis=1, keepdims=True)
        vertices, reference = np.zeros((count, 5)), np.full(goals, 0.05)
        vertices[:, :goals] = scores
        kept = library.lh_pareto_filter(vertices.ctypes, size(count), size(goals))
        assert kept == moocore.is_nondominated(scores, maximise=True).sum()
        volume = library.lh_hypervolume(vertices.ctypes, size(kept), size(goals), reference.ctypes)
        assert volume == pytest.approx(moocore.hypervolume(scores, ref=reference, maximise=True), rel=1e-12)
