import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchbed_plugins.numerics.kriging import Kriging, Radial, solver
from support.dense_kriging import cell_centres

TEXTBOOK = {
    "exponential": lambda r: np.exp(-r),
    "spherical": lambda r: np.where(r < 1, 1 - 1.5 * r + 0.5 * r**3, 0),
    "matern": lambda r: (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r),
    "gaussian": lambda r: np.exp(-(r**2)),
}


@pytest.mark.parametrize("model", TEXTBOOK)
def test_the_kernel_and_numpy_give_the_textbook_correlation(model):
    distances = np.r_[0, np.geomspace(1e-6, 1e9, 2000)]
    expected = np.where(distances > 0, 0.8 * TEXTBOOK[model](distances / 50), 1)
    radial, places = Radial(model, 50.0, 0.2), np.outer(distances, [0.6, -0.8, 0])
    compiled = np.empty((1, len(places)))
    radial.fill(places, np.arange(len(places), dtype=np.int32)[None], np.zeros((1, 3)), compiled)
    assert_allclose(compiled[0], expected, rtol=0, atol=2e-15)
    assert_allclose(radial(*places.T), expected, rtol=0, atol=2e-15)


@pytest.mark.parametrize("sites", [60, 400], ids=["one table", "several tables"])
def test_a_map_is_the_same_with_and_without_the_kernel(monkeypatch, sites):
    random = np.random.default_rng(0)
    xy, values = 1000 * random.random((sites, 2)), random.random((1, sites))
    values[0, ::7] = np.nan

    def kriged(worth_a_kernel):
        monkeypatch.setattr(solver, "WORTH_A_KERNEL", worth_a_kernel)
        weights = Kriging(Radial("matern", 200.0, 0.05), xy).nearest(values, cell_centres(30, 30, 33.0), 43)
        return weights.apply(values), weights.variance

    assert_allclose(kriged(0), kriged(np.inf), rtol=0, atol=1e-11)
