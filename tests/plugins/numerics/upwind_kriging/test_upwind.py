"""The experimental variogram, the selection of readings and the trials of `wind-stv` and `polys`."""

import numpy as np
import pytest

import benchbed
from benchbed_plugins.numerics.upwind_kriging.cross_validation import trials
from benchbed_plugins.numerics.upwind_kriging.experimental_variogram import semivariances
from benchbed_plugins.numerics.upwind_kriging.neighbourhood import Selection, selection
from benchbed_plugins.numerics.upwind_kriging.variogram_fit import Range
from support.dense_kriging import cell_centres

ONE_ROW = Selection(step=1.0, rows=1, max_age=np.inf, radius=np.inf, neighbours=8)


def test_a_grids_semivariances_are_the_plain_means():
    frames = np.random.default_rng(0).normal(size=(40, 24, 22)).cumsum(axis=1)
    table = semivariances(cell_centres(24, 22), 5.0 * np.arange(40), frames.reshape(40, -1), np.ones((40, 2)))
    assert table.dense
    for row in range(0, len(table.values), 17):
        shifts = np.rint([table.lags[row] / 5, *table.offsets[row] / 20]).astype(int)
        later = tuple(slice(max(k, 0), n + min(k, 0)) for k, n in zip(shifts, frames.shape, strict=True))
        earlier = tuple(slice(max(-k, 0), n - max(k, 0)) for k, n in zip(shifts, frames.shape, strict=True))
        assert table.values[row] == pytest.approx(
            np.mean((frames[later] - frames[earlier]) ** 2) / 2, rel=1e-3
        )


def test_pairs_show_the_delay_between_sensors_whatever_their_offsets_and_gaps():
    signal = np.random.default_rng(0).normal(size=402)
    values = np.column_stack([signal[2:], signal[:-2] + 0.5])
    values[::9, 0] = np.nan
    table = semivariances(np.array([[0.0, 0], [100, 0]]), np.arange(400.0), values, np.ones((400, 2)))
    least = table.values.argmin()
    assert (*table.offsets[least], table.lags[least]) == pytest.approx((100, 0, 2), abs=1e-3)
    assert table.values[least] < 0.01 < 0.8 < np.partition(table.values, 1)[1]


@pytest.mark.parametrize(("spacing", "radius"), [(200.0, 220), (500.0, 560)])
def test_the_derived_limits_are_near_the_papers_on_its_meshes(spacing, radius):
    unset = dict.fromkeys(["max_age", "radius", "neighbours"])
    derived = selection(
        cell_centres(10, 3, spacing), 10.0, speed=2.8, width=75, lifetime=400, horizon=300, **unset
    )
    assert derived.radius == pytest.approx(radius, rel=0.02)
    assert (derived.step, derived.rows) == (10, 31)


def exponential(values):
    return lambda east, north, lag: np.exp(-np.hypot(east, north) / values["length"]), values["noise"]


@pytest.fixture(scope="module")
def tried():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 500, (30, 2))
    covariance, noise = exponential({"length": 200.0, "noise": 0.1})
    matrix = covariance(*(xy - xy[:, None]).T, 0) + noise * np.eye(30)
    values = rng.normal(size=(300, 30)) @ np.linalg.cholesky(matrix).T
    values[rng.random(values.shape) < 0.02] = np.nan
    record = benchbed.Observations(xy, np.arange(300.0), values)
    return trials(record, ONE_ROW, lambda east, north, lag: -np.hypot(east, north) + 0 * lag)


def independent_maps(values):
    in_space, noise = exponential(values)
    return lambda east, north, lag: in_space(east, north, lag) * (lag == 0), noise


def test_trials_recover_a_known_model_from_a_bad_start(tried):
    ranges = {"length": Range(1, 1e4), "noise": Range(1e-4, 10)}
    found = tried.refine(independent_maps, ranges, {"length": 30.0, "noise": 0.6}, {})
    assert found == pytest.approx({"length": 200, "noise": 0.1}, rel=0.25)
    assert (
        tried.refine(independent_maps, ranges, {"length": 30.0, "noise": 0.6}, {"noise": 0.6})["noise"] == 0.6
    )


def test_the_likelihoods_slopes_equal_finite_differences(tried):
    here, there = (
        tried._table(independent_maps({"length": 100.0 * k, "noise": 0.2 * k})) for k in (1, 1 + 1e-6)
    )
    gradient, curvature = tried._derivatives(here, (there - here)[:, None])
    assert tried._loss(there) - tried._loss(here) == pytest.approx(gradient[0], rel=1e-4)
    assert curvature[0, 0] > 0


def test_an_indefinite_model_gives_way_to_the_next(tried):
    sound = independent_maps({"length": 200.0, "noise": 0.1})
    broken = sound[0], -2.0
    assert np.isnan(tried.squared_errors(broken)).all()
    np.testing.assert_array_equal(tried.squared_errors(broken, sound), tried.squared_errors(sound))
    # Half of the trials forecast, which independent maps do not allow.
    assert np.nanmean(tried.squared_errors(sound)[::2]) < 0.6 < np.nanmean(tried.squared_errors(sound)[1::2])
