import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from benchbed_plugins.estimators.gpboost.process import Process

pytest.importorskip("gpboost")


@pytest.mark.parametrize("smoothness", [0.5, 1.5, 2.5])
def test_with_all_neighbours_it_is_the_exact_process(smoothness):
    random, ranges = np.random.default_rng(0), np.array([3.0, 3.0, 0.7])
    points, targets, values = random.uniform(0, 4, (30, 3)), random.uniform(0, 4, (5, 3)), random.random(30)
    kernel = 2.0 * kernels.Matern(ranges, nu=smoothness) + kernels.WhiteKernel(0.1)
    peer = GaussianProcessRegressor(kernel, optimizer=None).fit(points, values)
    mean, variance = Process(smoothness, 0.1, 2.0, ranges).predict(points, values, targets, 30)
    np.testing.assert_allclose([mean, np.sqrt(variance)], peer.predict(targets, return_std=True), atol=1e-6)


def test_the_fit_recovers_the_ranges_in_space_and_time():
    random, ranges = np.random.default_rng(0), np.array([2.0, 2.0, 0.5])
    points = random.uniform(0, [12, 12, 6], (1000, 3))
    covariance = np.exp(-cdist(points / ranges, points / ranges)) + 0.02 * np.eye(len(points))
    values = np.linalg.cholesky(covariance) @ random.standard_normal(len(points))
    fitted = Process(0.5, 0.1, 0.5, np.ones(3)).refitted(points, values)
    np.testing.assert_allclose([fitted.sill, *fitted.ranges], [1, *ranges], rtol=0.3)
