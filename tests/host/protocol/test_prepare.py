import numpy as np
import pytest

import benchbed
from benchbed._protocol.prepare import prepare
from benchbed._protocol.scenario import Protocol


def dataset(values=None, covariates=(), times=None, **extras):
    values = np.random.default_rng(0).uniform(100, 900, (100, 10)) if values is None else values
    xy = np.c_[np.arange(values.shape[1]) * 100.0, np.zeros(values.shape[1])]
    times = 10.0 * np.arange(len(values)) if times is None else times
    return benchbed.Dataset(benchbed.Observations(xy, times, values, dict(covariates)), **extras)


def test_truth_is_the_reading_one_lead_after_the_issue_time():
    data = dataset()
    task, _ = prepare(data, Protocol(leads=(0.0, 30.0), every=20), 0)
    (fold,) = task.folds
    issues = np.arange(50, 97, 2)
    assert task.history(fold).times[-1] == 490
    assert [task.recent(fold, at).times[-1] for at in task.issues] == list(10 * issues)
    assert list(fold.observed) == [0, 1, 2, 3, 5, 6, 7, 8]
    values = data.observations.values
    np.testing.assert_equal(fold.targets["held-out"].truth[:, 0], values[issues][:, [4, 9]])
    np.testing.assert_equal(fold.targets["observed"].truth[:, 1], values[issues + 3][:, fold.observed])
    assert np.isnan(fold.targets["observed"].truth[:, 0]).all()


def test_leads_are_seconds_even_across_a_gap():
    times = np.r_[np.arange(70), np.arange(75, 105)] * 10.0
    task, _ = prepare(dataset(np.tile(times[:, None], 3), times=times), Protocol("rolling", (20.0,)), 0)
    issued = task.record.times[task.issues]
    np.testing.assert_equal(task.folds[0].targets["observed"].truth[:, 0, 0], issued + 20)
    assert 680 not in issued


def test_leave_one_out_holds_each_site_out_once():
    task, _ = prepare(dataset(), Protocol("leave-one-out"), 0)
    assert [set(range(10)) - set(fold.observed) for fold in task.folds] == [{site} for site in range(10)]


def test_random_layouts_follow_the_share_and_the_seed():
    def layouts(seed):
        task, _ = prepare(dataset(), Protocol("random-layouts", observed_share=0.3, layouts=4), seed)
        return [tuple(fold.observed) for fold in task.folds]

    assert layouts(1) == layouts(1) != layouts(2)
    assert len(set(layouts(1))) == 4
    assert {len(layout) for layout in layouts(1)} == {3}


def test_grid_truth_comes_from_the_field():
    grid = np.mgrid[0:4, 0:4].reshape(2, -1).T * 10.0
    data = dataset(truth=lambda xy, time: xy[:, 0] + time, grid=grid)
    task, _ = prepare(data, Protocol("grid", (0.0, 20.0), points=7, grid_stride=2), 0)
    targets = task.folds[0].targets
    assert [len(part.xy) for part in targets.values()] == [10, 7, 4]
    np.testing.assert_equal(targets["grid"].truth[0], [[500, 500, 520, 520], [520, 520, 540, 540]])


@pytest.mark.parametrize(
    ("normalise", "value", "clear"),
    [
        ("none", 300, 400),
        ("clear-sky-index", 0.75, 1),
        ("clearness-index", 0.6, 0.8),
        ("cloud-factor", 0.25, 0),
    ],
)
def test_normalisation_and_one_night_rule(normalise, value, clear):
    sun = np.r_[np.zeros(10), 0.01, np.ones(59), 0.01, np.zeros(9), np.ones(20)]
    covariates = {"clear_sky": 400 * sun, "extraterrestrial": 500 * sun}
    data = dataset(np.tile(300 * sun[:, None], 5), covariates)
    task, info = prepare(data, Protocol(leads=(0.0, 30.0), normalise=normalise), 0)
    history = task.history(task.folds[0])
    assert np.isnan(history.values[:11]).all()
    np.testing.assert_allclose(history.values[11:], value)
    np.testing.assert_allclose(history.covariates["clear_sky"][11:], clear)
    truth = task.folds[0].targets["held-out"].truth
    assert np.isnan(truth).sum() == 3
    np.testing.assert_allclose(truth[np.isfinite(truth)], value)
    assert "3 of" in info.notes[-1]


def test_empty_and_stuck_channels_are_dropped_flagged_and_reported():
    values = dataset().observations.values
    values[:, 0], values[:, 1], values[55:95, 2] = np.nan, 5.0, 7.0
    task, info = prepare(dataset(values, names="abcdefghij"), Protocol(leads=(10.0,)), 0)
    (fold,) = task.folds
    assert list(fold.observed) == [2, 3, 4, 5, 7, 8, 9]
    notes = " ".join(info.notes)
    assert "empty throughout training: a." in notes
    assert "stuck throughout training: b." in notes
    assert "flagged then: c." in notes
    # Truth is flagged for the whole run, inputs only once it could be known.
    assert np.isnan(fold.targets["observed"].truth[:, 0, 0]).sum() == 40
    assert list(np.flatnonzero(np.isnan(task.recent(fold, 98).values[:, 0]))) == list(range(85, 95))


def test_a_calm_network_and_clear_sky_are_not_stuck():
    calm, partly_clear = np.full((100, 10), 3.0), dataset().observations.values
    partly_clear[:, 0] = 0
    for data in (dataset(calm), dataset(partly_clear, {"clear_sky": np.zeros(100)})):
        assert len(prepare(data, Protocol(), 0)[1].notes) == 1


def test_long_records_are_thinned_and_say_so():
    values = np.tile(np.arange(50_000.0)[:, None], 2)
    protocol = Protocol("rolling", (10.0,), max_issues=20, history_steps=100, window_steps=50)
    task, info = prepare(dataset(values), protocol, 0)
    assert "20 issue times, thinned evenly from 24999" in info.notes[0]
    assert len(task.record.times) < 1200
    np.testing.assert_equal(
        task.recent(task.folds[0], task.issues[-1]).values[:, 0], np.arange(49_949, 49_999)
    )


def test_the_planned_input_is_known_ahead_and_the_wind_is_not():
    covariates = {"input": np.arange(100.0), "wind": np.ones((100, 2))}
    task, _ = prepare(dataset(covariates=covariates), Protocol("rolling", (10.0, 30.0)), 0)
    query = task.query(list(task.folds[0].targets.values()), 60)
    np.testing.assert_equal(dict(query.covariates), {"input": [61, 63], "input_path": [61, 62, 63]})


@pytest.mark.parametrize(
    ("protocol", "message"),
    [
        (Protocol(leads=(15.0,)), "not a multiple of the time step"),
        (Protocol(leads=(5000.0,)), "shorter leads"),
        (Protocol("grid"), "true field"),
        (Protocol(normalise="cloud-factor"), "clear_sky"),
        (Protocol(hold_out=("11",)), "Did you mean '1'"),
    ],
)
def test_impossible_protocols_name_the_fix(protocol, message):
    with pytest.raises(benchbed.InputError, match=message):
        prepare(dataset(), protocol, 0)
