import pickle

import numpy as np
import pytest
from scipy.optimize import curve_fit

import benchbed


def small(**params):
    return benchbed.dataset("cloud-simulator", **{"hours": 0.2, "size": (1000, 600), "cover": 0.05} | params)


def frames(dataset, times):
    return np.array([dataset.truth(dataset.grid, time).reshape(50, 250) for time in times])


@pytest.fixture(scope="module")
def day():
    return benchbed.dataset("cloud-simulator", hours=11, step=600)


def test_the_default_sky_has_the_papers_sill_and_bump_width(day):
    maps, cells = frames(day, day.observations.times), np.arange(1, 16)
    widths = []
    for field in (maps, maps.transpose(0, 2, 1)):
        measured = [np.mean((field[..., k:] - field[..., :-k]) ** 2) / 2 for k in cells]
        gaussian = lambda h, sill, width: -sill * np.expm1(-((h / width) ** 2))  # noqa: E731
        sill, width = curve_fit(gaussian, 20.0 * cells, measured, [0.2, 50])[0]
        assert sill == pytest.approx(0.104, abs=0.01)
        widths.append(width)
    assert 70 < np.mean(widths) < 80


def test_readings_are_the_truth_at_the_sensors(day):
    record = day.observations
    assert record.xy.shape == (26 * 6, 2)
    np.testing.assert_array_equal(record.values[7], day.truth(record.xy, record.times[7]))
    assert 0 <= record.values.min() < 0.9 < record.values.max() <= 1


@pytest.mark.parametrize("hour", [7, 12])
def test_the_stated_velocity_is_that_of_the_shadows(day, hour):
    steps = np.searchsorted(day.observations.times, 3600 * hour) + np.arange(-2, 3)
    before, after = (np.fft.rfft2(frames(day, day.observations.times[steps] + lag)) for lag in (0, 100))
    match = np.fft.irfft2((before.conj() * after).sum(axis=0))
    north, east = np.unravel_index(match.argmax(), match.shape)
    expected = day.facts["velocities"][steps].mean(axis=0)
    np.testing.assert_allclose([20 * east / 100, 20 * north / 100], expected, atol=0.2)


def test_clouds_never_pop_in_or_out_even_under_a_low_sun(day):
    # Clouds are exchanged on whole multiples of 10 s.
    for time in day.observations.times[0] + 10 * np.arange(1, 60):
        assert np.abs(np.diff(frames(day, [time - 1e-5, time]), axis=0)).max() < 0.01


def test_a_seed_fixes_the_sky_whatever_the_sensors():
    first, other_mesh, other_seed = small(), small(spacing=500, step=5, noise=0.1), small(seed=1)
    maps = [run.truth(run.grid, 43_200.0) for run in (first, other_mesh, other_seed)]
    np.testing.assert_array_equal(maps[0], maps[1])
    assert np.abs(maps[0] - maps[2]).max() > 0.5
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(first)).truth(first.grid, 43_200.0), maps[0])


def test_the_training_field_shows_other_clouds():
    run = small(size=(2000, 2000), cover=0.2)
    field = run.observations.training_field
    step = np.searchsorted(field.times, 43_200.0)
    assert field.values.size == 2_000_000
    assert abs(np.corrcoef(field.values[step], run.truth(field.xy, field.times[step]))[0, 1]) < 0.25


def test_the_wind_veers_and_a_wrong_anemometer_leaves_the_clouds_alone():
    sky = {"hours": 2, "step": 3600, "wind": (0, 2), "veer": 90}
    right, wrong = small(**sky), small(**sky, anemometer_gain=0.5, anemometer_turn=90)
    np.testing.assert_allclose(right.observations.covariates["wind"], [[-2, 0], [0, 2], [2, 0]], atol=1e-12)
    np.testing.assert_allclose(wrong.observations.covariates["wind"], [[0, 1], [1, 0], [0, -1]], atol=1e-12)
    np.testing.assert_allclose(wrong.facts["velocities"], [[-5.1, 0], [0, 5.1], [5.1, 0]], atol=0.7)
    np.testing.assert_array_equal(right.facts["velocities"], wrong.facts["velocities"])


def test_faulty_sensors_under_a_clear_sky():
    values = small(cover=0, noise=0.1, dropout=0.3, spacing=50).observations.values
    assert np.isnan(values).mean() == pytest.approx(0.3, abs=0.08)
    assert np.nanmean(values) == pytest.approx(0.1 / np.sqrt(2 * np.pi), rel=0.05)


@pytest.mark.parametrize(
    "bad", [{"hours": 30}, {"cover": 1}, {"wind": 3}, {"size": (0, 10)}, {"step": "10"}, {"spacing": 1}]
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(benchbed.InputError, match=next(iter(bad))):
        benchbed.dataset("cloud-simulator", **bad)


def test_truth_is_refused_outside_the_run_and_the_field(day):
    with pytest.raises(benchbed.InputError, match="lasts"):
        day.truth(day.grid, 0.0)
    with pytest.raises(benchbed.InputError, match="between"):
        day.truth(np.array([[-500.0, 0.0]]), 43_200.0)
