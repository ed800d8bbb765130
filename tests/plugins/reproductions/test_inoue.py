from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import benchbed
from benchbed_plugins.datasets.simulated.gaussian_field.network import gaussian_field
from benchbed_plugins.reproductions.inoue import reproduction
from benchbed_plugins.reproductions.inoue.cross_validation import leave_one_out, with_interval


def test_the_interval_of_a_mean_is_students():
    sample = np.random.default_rng(0).normal(size=7)
    figure = with_interval(float, sample)
    assert (figure["low"], figure["high"]) == pytest.approx(
        stats.ttest_1samp(sample, 0).confidence_interval()
    )


def test_verdicts_follow_the_interval():
    intervals = [(0.7, 0.9), (0.9, 1.1), (1.1, 1.2)]
    verdicts = [
        reproduction.verdict_below(1, {"value": low, "low": low, "high": high}) for low, high in intervals
    ]
    assert verdicts == ["holds", "inconclusive", "does not hold"]


def test_leave_one_out_sees_neither_the_site_nor_the_future():
    record = gaussian_field(sites=6, steps=120).observations
    before = leave_one_out(record, stride=10)
    values = record.values.copy()
    values[110:] += 1
    after = leave_one_out(replace(record, values=values), stride=10)
    assert before.times.tolist() == list(range(1800, 3600, 300))
    assert (before.squared > 1e-5).all()
    assert (after.squared[:-1] == before.squared[:-1]).all() and (
        after.squared[-1] != before.squared[-1]
    ).all()


def test_without_the_measurements_it_is_not_applicable(tmp_path, monkeypatch):
    monkeypatch.setenv("BENCHBED_DATA", str(tmp_path))
    with pytest.raises(benchbed.NotApplicable, match="benchbed data fetch"):
        reproduction.reproduce()


def test_the_whole_report_on_small_stand_ins(monkeypatch):
    def small(name, seed=9, steps=None):
        if name != "melpitz":
            return gaussian_field(seed, sites=4, steps=100)
        # Its clouds go east, against the north of the reference.
        field = gaussian_field(seed, sites=4, steps=400, step=1, spacing=100, velocity=(20, 0)).observations
        return benchbed.Dataset(replace(field, covariates={"extraterrestrial": np.ones(400)}))

    monkeypatch.setattr(benchbed, "dataset", small)
    monkeypatch.setattr(reproduction, "_DAYS", 2)
    report = reproduction.reproduce()
    assert len(report.claims) == 8 and len(report.figures) == 3
    assert all(claim.low <= claim.value <= claim.high for claim in report.claims[:-1])
    assert report.claims[-1].verdict == "does not hold"
