import multiprocessing
import threading

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

import benchbed
from benchbed_plugins.numerics.kriging import Kriging, Status, covariant, regular_window, solver
from support.dense_kriging import cell_centres, dense_kriging

STEP = 10.0
seeds = st.integers(0, 2**32 - 1)
missing_shares = st.sampled_from([0.0, 0.1, 0.6])
noises = st.sampled_from([0.0, 0.05])


def drifting(hx, hy, ht):
    return np.exp(-np.hypot(hx - 5 * ht, 1.5 * (hy + 2 * ht)) / 300 - np.abs(ht) / 200)


def network(seed, sites=30, lags=1, targets=40, missing=0.0):
    random = np.random.default_rng(seed)
    values = np.where(random.random((lags, sites)) < missing, np.nan, random.random((lags, sites)))
    values[0, -1] = 0.5
    return random.uniform(0, 1000, (sites, 2)), values, random.uniform(-100, 1100, (targets, 2))


def assert_as_dense(kriging, weights, values, targets, leads):
    mean, variance = dense_kriging(
        kriging.covariance, kriging.xy, values, STEP, weights.neighbours, targets, leads, kriging.noise
    )
    assert (weights.status == Status.EXACT).all()
    np.testing.assert_allclose(weights.apply(values), mean, rtol=0, atol=1e-9)
    np.testing.assert_allclose(weights.variance, variance, rtol=0, atol=1e-9)


def as_sets(rows):
    return [set(row) - {-1} for row in np.reshape(rows, (-1, np.shape(rows)[-1])).tolist()]


def highest(score, xy, values, targets, leads, count):
    """Every reading ranked for every target by a full sort."""
    age, site = np.divmod(np.arange(values.size), len(xy))
    hx, hy = (xy[site] - targets[:, None]).transpose(2, 0, 1)
    scores = score(hx, hy, -STEP * age - np.reshape(leads, (-1, 1, 1)))
    scores = np.where(np.isfinite(values.ravel()), scores, -np.inf)
    best = np.argsort(-scores)[..., :count]
    return np.where(np.take_along_axis(scores, best, axis=-1) > -np.inf, best, -1)


@given(seeds, st.integers(1, 400), st.integers(1, 130), st.integers(1, 70), missing_shares, noises)
def test_nearest_readings_give_the_dense_solution(seed, sites, count, targets, missing, noise):
    xy, values, targets = network(seed, sites, 1, targets, missing)
    kriging = Kriging(drifting, xy, noise=noise)
    weights = kriging.nearest(values, targets, count)
    present = np.flatnonzero(np.isfinite(values[0]))
    _, expected = KDTree(xy[present]).query(targets, range(1, min(count, len(present)) + 1))
    assert as_sets(weights.neighbours) == as_sets(present[expected])
    assert_as_dense(kriging, weights, values, targets, [0.0])


@given(seeds, st.integers(1, 40), st.integers(1, 12), st.integers(1, 130), missing_shares, noises)
def test_most_covariant_readings_give_the_dense_solution(seed, sites, lags, count, missing, noise):
    xy, values, targets = network(seed, sites, lags, 20, missing)
    kriging, leads = Kriging(drifting, xy, step=STEP, noise=noise), [0.0, 35.0]
    weights = kriging.weights(values, targets, leads, count)
    assert as_sets(weights.neighbours) == as_sets(highest(drifting, xy, values, targets, leads, count))
    assert_as_dense(kriging, weights, values, targets, leads)
    np.testing.assert_allclose(weights.coefficients.sum(axis=2), 1, rtol=0, atol=1e-12)


@given(seeds, st.integers(1, 150))
def test_any_choice_of_readings_gives_the_dense_solution(seed, count):
    xy, values, targets = network(seed, 30, 6, 20)
    random = np.random.default_rng(seed)
    chosen = random.random((2, len(targets), values.size)).argsort()[..., :count]
    chosen[..., 1:][random.random(chosen[..., 1:].shape) < 0.2] = -1
    kriging = Kriging(drifting, xy, step=STEP)
    weights = kriging.solve(chosen, targets, [0, 20])
    assert as_sets(weights.neighbours) == as_sets(chosen)
    assert_as_dense(kriging, weights, values, targets, [0, 20])


@pytest.mark.parametrize("count", [12, 100, 300])
def test_a_fine_map_whose_targets_share_readings(count):
    xy, values, _ = network(0, 300)
    kriging, cells = Kriging(drifting, xy), cell_centres(9, 7)
    assert_as_dense(kriging, kriging.nearest(values, cells, count), values, cells, [0.0])


@pytest.mark.parametrize("overhead", [0, np.inf], ids=["tables of readings", "tables of sites"])
def test_a_network_too_large_for_one_table(monkeypatch, overhead):
    monkeypatch.setattr(solver, "PAIRS_OVERHEAD", overhead)
    monkeypatch.setattr(solver, "MOST_READINGS", 50)
    monkeypatch.setattr(solver, "LARGEST_TABLE", 2000)
    xy, values, targets = network(1, 80, 5, missing=0.1)
    kriging = Kriging(drifting, xy, step=STEP)
    assert_as_dense(kriging, kriging.weights(values, targets, [0, 30], 15), values, targets, [0, 30])


def upwind_only(hx, hy, ht):
    return np.where(np.hypot(hx - 5 * ht, hy) < 150, drifting(hx, hy, ht), -np.inf)


@pytest.mark.parametrize("wide", [0, 1000], ids=["nearby sites", "all sites"])
@pytest.mark.parametrize("score", [drifting, upwind_only])
def test_the_shortlist_of_a_large_job_finds_the_same_readings(monkeypatch, score, wide):
    monkeypatch.setattr(covariant, "WIDE_NETWORK", wide)
    monkeypatch.setattr(covariant, "RUN", 3)
    monkeypatch.setattr(covariant, "EXHAUSTIVE", 0)
    monkeypatch.setattr(covariant, "RASTER", 1_000_000)
    xy, values, targets = network(2, 60, 20, 100, missing=0.2)
    weights = Kriging(drifting, xy, step=STEP).weights(values, targets, [15], 25, score=score)
    assert as_sets(weights.neighbours) == as_sets(highest(score, xy, values, targets, [15], 25))


def test_targets_in_a_gap_of_a_wide_network_find_its_far_edge(monkeypatch):
    monkeypatch.setattr(covariant, "EXHAUSTIVE", 0)
    xy, values, _ = network(3, 3000)
    values[0, np.hypot(*(xy - 500).T) < 300] = np.nan
    targets = cell_centres(30, 30, 33.0)
    weights = Kriging(drifting, xy, step=STEP).weights(values, targets, [0], 10)
    assert as_sets(weights.neighbours) == as_sets(highest(drifting, xy, values, targets, [0], 10))


def test_a_target_with_every_reading_ruled_out_is_empty():
    xy, values, _ = network(3, lags=4)
    weights = Kriging(drifting, xy, step=STEP).weights(values, [xy[0], [0, 9000]], [0], 9, score=upwind_only)
    assert weights.status.tolist() == [[Status.EXACT, Status.EMPTY]]
    np.testing.assert_allclose(weights.apply(values), [[values[0, 0], np.nan]], atol=1e-12)
    np.testing.assert_allclose(weights.variance, [[0, np.nan]], atol=1e-12)


def test_no_readings_and_no_targets():
    xy, values, targets = network(4)
    kriging = Kriging(drifting, xy)
    for weights in (
        kriging.nearest(values * np.nan, targets, 5),
        kriging.weights(values * np.nan, targets, [0], 5),
    ):
        assert (weights.status == Status.EMPTY).all() and np.isnan(weights.apply(values)).all()
    assert kriging.nearest(values, targets[:0], 5).apply(values).shape == (1, 0)
    assert kriging.weights(values, targets[:0], [0, 1], 5).apply(values).shape == (2, 0)


def test_weights_are_kept_only_while_nothing_but_the_values_changes():
    xy, values, targets = network(5, lags=3)
    kriging = Kriging(drifting, xy, step=STEP)
    arguments = {"values": values, "targets": targets, "leads": [0.0], "count": 10}
    assert kriging.weights(**arguments) is kriging.weights(**arguments | {"values": values + 1})
    changes = [
        {"values": np.where(values > 0.8, np.nan, values)},
        {"values": values[:1]},
        {"targets": targets + 50},
        {"leads": [20.0]},
        {"count": 11},
        {"score": upwind_only},
    ]
    for change in changes:
        kriging.weights(**arguments)
        kept, fresh = (k.weights(**arguments | change) for k in (kriging, Kriging(drifting, xy, step=STEP)))
        np.testing.assert_array_equal(kept.neighbours, fresh.neighbours)
        np.testing.assert_allclose(kept.coefficients, fresh.coefficients, rtol=0, atol=1e-12)


def test_arrays_changed_in_place_renew_the_weights():
    xy, values, targets = network(6)
    kriging = Kriging(drifting, xy)
    kriging.nearest(values, targets, 8)
    targets += 70
    assert_as_dense(kriging, kriging.nearest(values, targets, 8), values, targets, [0.0])
    values[0, ::2] = np.nan
    assert_as_dense(kriging, kriging.nearest(values, targets, 8), values, targets, [0.0])


def test_ties_on_a_lattice_depend_on_neither_site_order_nor_origin():
    xy, targets = cell_centres(8, 8, 100.0), cell_centres(14, 14, 50.0) + 25
    values, shuffle = network(7, 64, 2)[1], np.random.default_rng(7).permutation(64)

    def maps(xy, values, targets):
        kriging = Kriging(drifting, xy, step=STEP)
        chosen = kriging.nearest(values, targets, 6), kriging.weights(values, targets, [0], 6)
        return [weights.apply(values) for weights in chosen]

    origin = np.array([356_000.1, 5_710_000.7])
    moved = maps(xy[shuffle] + origin, values[:, shuffle], targets + origin)
    np.testing.assert_allclose(moved, maps(xy, values, targets), rtol=0, atol=1e-8)


@pytest.mark.parametrize("count", [1, 3])
def test_sensors_at_one_position_are_averaged(count):
    values = np.array([[0.2, 0.6, 1.0]])
    weights = Kriging(drifting, [[0, 0], [0, 0], [100, 0]]).nearest(values, [[0, 0]], count)
    assert weights.apply(values) == pytest.approx(0.4, abs=1e-5)
    assert weights.status <= Status.DAMPED


def test_a_model_that_is_not_positive_definite_is_flagged_and_stays_finite():
    xy, values, targets = network(8)
    weights = Kriging(lambda hx, hy, ht: 1.0 * (np.hypot(hx, hy) < 400), xy).nearest(values, targets, 30)
    assert (weights.status == Status.INVALID).all()
    assert np.abs(weights.apply(values) - 0.5).max() < 1.5 and (weights.variance >= 0).all()


def test_weights_that_amplify_are_damped():
    xy, values, targets = network(9, 60)
    kriging = Kriging(lambda hx, hy, ht: np.exp(-(hx**2 + hy**2) / 500**2), xy, max_gain=1.5)
    weights = kriging.nearest(values, targets, 20)
    assert weights.status.max() == Status.DAMPED
    assert np.linalg.norm(weights.coefficients, axis=2).max() <= 1.5 + 1e-12


def large_map():
    xy, values, _ = network(10, 300)
    weights = Kriging(drifting, xy).nearest(values, cell_centres(100, 70, 10.0), 20)
    return np.stack([weights.apply(values), weights.variance])


def test_threads_change_no_bit_and_none_is_left(monkeypatch):
    maps, before = [], threading.active_count()
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        maps.append(large_map())
    np.testing.assert_array_equal(*maps)
    assert threading.active_count() == before


# The test runner may have threads of its own.
@pytest.mark.filterwarnings("ignore:.*is multi-threaded:DeprecationWarning")
def test_a_fork_after_a_threaded_map_can_map_again(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    expected = large_map()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(large_map).get(timeout=60), expected)


def test_bad_arguments_are_explained():
    xy, values, targets = network(11, lags=2)
    kriging = Kriging(drifting, xy)
    calls = {
        "values must be": lambda: kriging.nearest(values[:, 1:], targets, 3),
        "finite": lambda: kriging.nearest(values, [[0, np.nan]], 3),
        "neighbours must be": lambda: kriging.solve([[1, 2]], targets, [0]),
        "twice": lambda: kriging.solve([[[4, 4]]], targets[:1], [0]),
        "need a window": lambda: kriging.solve([[[0, 40]]], targets[:1], [0]).apply(values[:1]),
    }
    for message, call in calls.items():
        with pytest.raises(benchbed.InputError, match=message):
            call()


def test_the_window_puts_uneven_readings_on_even_steps():
    recent = benchbed.Observations([[0, 0], [1, 0]], [0, 69, 98, 100], [[9, 9], [1, 2], [3, 4], [5, np.nan]])
    expected = [[5, 4], [np.nan] * 2, [np.nan] * 2, [1, 2]]
    np.testing.assert_array_equal(regular_window(recent, STEP, 4), expected)
