import numpy as np
import pytest
from scipy import stats

from benchbed_plugins.reproductions.garcia_martin import reproduction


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
    claim = reproduction.judged("", "", by_day, within)
    assert claim.verdict == verdict
    assert (claim.low, claim.high) == pytest.approx(
        stats.ttest_1samp(by_day, 0).confidence_interval(), abs=1e-12
    )


def test_the_whole_report_on_one_short_day(monkeypatch):
    day = reproduction.run_day("fine", 0, 0.5)
    monkeypatch.setattr(reproduction, "run_day", lambda mesh, seed, hours: day)
    monkeypatch.setattr(reproduction, "_DAYS", 2)
    monkeypatch.setattr(reproduction, "_INSTANT", 900.0)
    report = reproduction.reproduce()
    assert sum(claim.claim.startswith("Table 4") for claim in report.claims) == 22
    assert all(claim.low <= claim.value <= claim.high for claim in report.claims)
    assert next(claim for claim in report.claims if "Error grows" in claim.claim).value > 1.2
    assert len(report.figures) == 3
