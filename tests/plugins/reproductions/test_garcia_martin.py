import numpy as np
import pytest
from scipy import stats

import benchbed
from benchbed_plugins.reproductions.garcia_martin import case_study, claims, reproduction
from support.mesh_sky import fitted, sky, until


@pytest.mark.parametrize(
    ("within", "verdict"),
    [
        ((0, 1), "holds"),
        ((0, 0.8), "inconclusive"),
        ((0.9, 1), "does not hold"),
        ((0, 0.7), "does not hold"),
        (None, "not comparable"),
    ],
)
def test_verdicts_follow_students_interval(within, verdict):
    by_day = np.array([0.78, 0.8, 0.82])
    claim = claims.judged("", "", by_day, within)
    assert claim.verdict == verdict
    assert (claim.low, claim.high) == pytest.approx(
        stats.ttest_1samp(by_day, 0).confidence_interval(), abs=1e-12
    )


@pytest.mark.parametrize(
    ("verdicts", "between", "words"),
    [
        (["holds", "holds"], True, "holds on both"),
        (["does not hold", "holds"], True, "two skies"),
        (["does not hold", "inconclusive"], True, "undamped"),
        (["does not hold", "inconclusive"], False, "too close"),
        (["does not hold", "does not hold"], False, "missed"),
    ],
)
def test_a_miss_is_laid_to_the_paper_only_if_another_reading_of_it_fits(verdicts, between, words):
    assert words in reproduction.finding(verdicts, between)


def test_solving_as_it_stands_changes_nothing_where_the_engine_did_not_damp():
    record, estimator = until(sky().observations, 360), fitted("wind-stv-published")
    query = benchbed.Query([[700, 500], [1500, 820]], [0, 60])
    mean = estimator.predict(record, query).mean
    assert not estimator.weights_.status.any()
    again = case_study.undamped(estimator, record, np.array([359]), query, mean[None] + 9)
    assert np.abs(again[0] - mean).max() < 1e-6


def test_the_whole_report_on_one_short_day(monkeypatch):
    day = reproduction.run_day("sill", 0, 0.5)
    monkeypatch.setattr(reproduction, "run_day", lambda *arguments: day)
    monkeypatch.setattr(reproduction, "_DAYS", 2)
    monkeypatch.setattr(reproduction, "_INSTANT", 900.0)
    report = reproduction.reproduce()
    assert sum("Table 4" in claim.claim for claim in report.claims) == 2 * 22
    assert sum(row["Entries"] for row in report.tables["Table 4 in short"]) == 22
    assert [len(each.dataset.observations.xy) for each in day.values()] == [26 * 6, 11 * 3]
    assert all(claim.low <= claim.value <= claim.high for claim in report.claims)
    assert next(claim for claim in report.claims if "Error grows" in claim.claim).value > 1.2
    assert len(report.figures) == 4
