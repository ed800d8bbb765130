import numpy as np
import pytest
from scipy.spatial.distance import cdist

from benchbed_plugins.estimators.k_admm.zone import Zone
from support.sparse_kriging import random_zone


def test_plain_weights_match_pykrige():
    peer = pytest.importorskip("pykrige")
    zone, queries = random_zone(2, dimensions=2, noise=0.5)
    variogram = {"psill": 1 - zone.nugget, "range": 3 * zone.length, "nugget": zone.nugget}
    kriging = peer.UniversalKriging(
        *zone.points.T, zone.values, "exponential", variogram, drift_terms=["regional_linear"]
    )
    mean, variance = kriging.execute("points", *queries.T)
    problems = zone.problems(queries, 0.0)
    assert problems.plain @ zone.values == pytest.approx(np.asarray(mean))
    assert problems.plain_variance == pytest.approx(np.asarray(variance))


def test_the_variogram_is_recovered_beneath_a_trend():
    random = np.random.default_rng(0)
    points = random.standard_normal((300, 2))
    distances = cdist(points, points)
    length = distances.mean() / 4
    covariance = 9 * (0.75 * np.exp(-distances / length) + 0.25 * np.eye(300))
    zone = Zone(points, points @ [50, -20] + np.linalg.cholesky(covariance) @ random.standard_normal(300))
    assert zone.length == pytest.approx(length)
    assert zone.nugget == pytest.approx(0.25, abs=0.15)
    assert zone.sill == pytest.approx(9, rel=0.3)


def test_a_far_query_does_not_follow_the_zones_slope():
    zone, _ = random_zone(3)
    far = zone.problems(np.full((1, 3), 1e6), 0.0).plain @ zone.values
    assert abs(far) < 3 * np.abs(zone.values).max()
