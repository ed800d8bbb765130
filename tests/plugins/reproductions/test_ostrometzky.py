import numpy as np
import pytest
from scipy import stats

import benchbed
from benchbed_plugins.reproductions.ostrometzky import reproduction
from benchbed_plugins.reproductions.ostrometzky.claims import judge
from benchbed_plugins.reproductions.ostrometzky.experiment import (
    Experiment,
    Interval,
    Moments,
    contenders,
    score_layout,
)
from support.dense_kriging import cell_centres
from support.forecasts import forecast

XY = cell_centres(12, 5, 4000.0)


def test_a_layout_is_scored_as_the_estimators_would_be():
    truth, observed = 100 + np.random.default_rng(0).random(len(XY)) * XY[:, 0] / 100, XY[:, 0] < 9000
    moments = Moments(*score_layout(XY, truth[None], observed, contenders())[:, 0])
    history, hidden = benchbed.Observations(XY[observed], [0], [truth[observed]]), truth[~observed]
    estimates = [
        *(
            forecast("shepard", history, XY[~observed], [0], radius=r, fallback=truth.max())
            for r in (2e4, 2.8e4)
        ),
        forecast("cubic", history, XY[~observed], [0]),
    ]
    means = np.vstack([estimate.mean for estimate in estimates])
    assert moments.rmse() == pytest.approx(np.sqrt(np.mean((means - hidden) ** 2, axis=1)))
    assert moments.relative_bias() == pytest.approx(100 * (means - hidden).mean(axis=1) / hidden.mean())
    assert moments.map_correlation() == pytest.approx(np.corrcoef(hidden, means)[0, 1:])
    assert moments.pooled_correlation() == pytest.approx(moments.map_correlation())
    assert moments.fallbacks == pytest.approx([0.6, 0.4, 0])


def test_the_interval_of_a_mean_is_students():
    blocks = np.random.default_rng(0).normal(size=(7, len(Moments._fields)))
    interval = Experiment("", [], blocks).interval(lambda moments: moments.truth)
    assert interval[1:] == pytest.approx(stats.ttest_1samp(blocks[:, 0], 0).confidence_interval())


def test_a_claim_is_judged_by_its_worst_deciding_case():
    value, margin = np.array([0.7, 0.8, 1.5, 1.2]), np.array([0.1, 0.1, 0.6, 0.1])
    figure = Interval(value, value - margin, value + margin)
    assert judge(figure, np.arange(4) < 2, below=1) == ((1,), 2, "holds")
    assert judge(figure, np.arange(4) < 3, below=1) == ((2,), 2, "inconclusive")
    assert judge(figure, np.arange(4) < 4, below=1) == ((3,), 2, "does not hold")
    assert judge(figure, np.arange(4) < 4, above=1) == ((0,), 1, "does not hold")


def test_without_the_measurements_it_is_not_applicable(tmp_path, monkeypatch):
    monkeypatch.setenv("BENCHBED_DATA", str(tmp_path))
    with pytest.raises(benchbed.NotApplicable, match="benchbed data fetch"):
        reproduction.reproduce()


def test_the_whole_report_on_small_stand_ins(monkeypatch):
    def tilted_planes(name):
        times = np.arange(0, 86_400 * (1 if name == "sarah" else 2), 1800)
        return benchbed.Dataset(benchbed.Observations(XY, times, 500 + times[:, None] / 1e3 + XY[:, 0] / 1e3))

    monkeypatch.setattr(benchbed, "dataset", tilted_planes)
    monkeypatch.setattr(reproduction, "_LAYOUTS", 3)
    report = reproduction.reproduce()
    assert (len(report.claims), len(report.tables), len(report.figures)) == (16, 2, 3)
    assert all(claim.low <= claim.value <= claim.high for claim in report.claims)
    assert report.claims[0].verdict == report.claims[8].verdict == "holds"


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("name", "reference"),
    [("sarah", [6.2, 7.2, 9.4, 12.2, 21.5]), ("nsrdb-block", [8.4, 9.2, 11.3, 13.5, 17.3])],
)
def test_errors_agree_with_an_independent_implementation(name, reference):
    """Its figures are for 20 km and 10 random layouts, which leaves them uncertain by several per cent."""
    record, random = benchbed.dataset(name).observations, np.random.default_rng(0)
    chosen = (record.values > 0).all(axis=1) if name == "sarah" else record.times % 86_400 == 36_000
    maps, errors = record.values[chosen], []
    estimators = [benchbed.estimator("shepard", radius=20_000, fallback=truth.max()) for truth in maps]
    for share in (0.9, 0.5, 0.2, 0.1, 0.05):
        squares = []
        for truth, estimator in 10 * list(zip(maps, estimators, strict=True)):
            observed = random.permutation(len(truth)) < round(share * len(truth))
            seen = benchbed.Observations(record.xy[observed], [0], [truth[observed]])
            estimator.fit(seen)
            estimate = estimator.predict(seen, benchbed.Query(record.xy[~observed], [0])).mean
            squares.append(np.mean((estimate - truth[~observed]) ** 2))
        errors.append(100 * np.sqrt(np.mean(squares)) / maps.mean())
    assert errors == pytest.approx(reference, rel=0.08)
