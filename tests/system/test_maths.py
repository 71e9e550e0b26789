"""The core's numbers beside those of scikit-learn, SciPy and mpmath."""

import json
import math
import subprocess

import mpmath
import numpy as np
import pytest
from rig import BIN
from scipy.stats import multivariate_normal
from sklearn.gaussian_process import GaussianProcessRegressor, kernels


def probe(**question):
    text = json.dumps({k: np.ravel(v).tolist() if np.ndim(v) else v for k, v in question.items()})
    out = subprocess.check_output([BIN.parent / "testbin/maths_probe"], input=text, text=True)
    return np.array(out.split(), dtype=float)


@pytest.mark.parametrize("rbf", [False, True])
@pytest.mark.parametrize("rows", [1, 23, 150])
def test_the_gp_matches_scikit_learn(rbf, rows):
    rng = np.random.default_rng(rows)
    x, queries, lengths = rng.random((rows, 3)), rng.random((9, 3)), np.array([0.3, 0.8, 2.0])
    y, noise = np.sin(5 * x[:, 0]) + x[:, 1], rng.uniform(0.02, 0.05, rows)
    shape = kernels.RBF(lengths) if rbf else kernels.Matern(lengths, nu=2.5)
    # The linear term is 12 (x - 1/2) . (x' - 1/2).
    kernel = 1.7 * shape + 0.4 + 12 * 0.2 * kernels.DotProduct(0)
    peer = GaussianProcessRegressor(kernel, alpha=noise, optimizer=None)
    with np.errstate(divide="ignore"):
        peer.fit(x - 0.5, y)
    mean, sd = peer.predict(queries - 0.5, return_std=True)
    own = probe(
        ask="gp",
        x=x,
        y=y,
        noise=noise,
        queries=queries,
        lengths=lengths,
        rbf=rbf,
        signal=1.7,
        bias=0.4,
        linear=0.2,
    )
    assert own[0] == pytest.approx(peer.log_marginal_likelihood_value_, rel=1e-8)
    assert own[1::2] == pytest.approx(mean, abs=1e-8)
    assert own[2::2] == pytest.approx(sd**2, abs=1e-8)


@pytest.mark.parametrize("dims", [2, 3, 4, 6])
def test_the_multivariate_cdf_matches_scipy(dims):
    rng = np.random.default_rng(dims)
    for _ in range(4):
        root = rng.normal(size=(dims, dims + 2))
        covariance, high = root @ root.T / dims, rng.normal(0.7, 0.7, dims)
        expected = multivariate_normal.cdf(high, cov=covariance, abseps=1e-5, releps=0)
        own = probe(ask="box", covariance=covariance, low=[-1e9] * dims, high=high, points=65536)
        assert own[0] == pytest.approx(expected, abs=1e-4)


def test_far_tails_match_mpmath():
    mpmath.mp.dps = 80
    low = [-1000, -38.5, -8, -1, 0.3, 6, 39]
    own = probe(ask="tails", low=low, high=[z + 0.5 for z in low]).reshape(-1, 3)
    for z, row in zip(low, own, strict=True):
        side = -math.copysign(1, z)
        between = abs(mpmath.ncdf(side * (z + 0.5)) - mpmath.ncdf(side * z))
        exact = [mpmath.ncdf(z), between, mpmath.npdf(z) + z * mpmath.ncdf(z)]
        assert row == pytest.approx([float(mpmath.log(v)) for v in exact], rel=1e-10, abs=1e-13)
