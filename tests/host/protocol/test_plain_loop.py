"""On days of changing weather, the default sample gives the scores of refitting and scoring everything."""

import numpy as np
import pytest

import benchbed
from support.changing_weather import STEPS_PER_HOUR, changing_weather

AHEAD = 3


def regression(values):
    """Each site three steps ahead, from all sites now. It depends on the wind, so an old fit is poor."""
    design = np.c_[values, np.ones(len(values))]
    weights = np.linalg.lstsq(design[:-AHEAD], values[AHEAD:], rcond=None)[0]
    return lambda now: np.c_[now, np.ones(len(now))] @ weights


class Upwind:
    traits = benchbed.Traits(observed_only=True)

    def fit(self, history):
        self.forecast = regression(history.values)

    def predict(self, recent, query):
        nearest = np.linalg.norm(query.xy[:, None] - recent.xy, axis=2).argmin(axis=1)
        return benchbed.Prediction(
            np.tile(self.forecast(recent.values[-1:])[:, nearest], (len(query.leads), 1))
        )


def plain_loop(values, xy, refit=True):
    """RMSEs of the regression, persistence and the nearest site, with each fifth held out in every hour."""
    errors, hour = {"upwind": [], "persistence": [], "nearest": []}, STEPS_PER_HOUR
    fifths = np.random.default_rng(1)
    for start in range(hour + hour // 2, len(values) - hour - AHEAD, hour):
        for held_out in np.array_split(fifths.permutation(len(xy)), 5):
            seen = np.setdiff1d(np.arange(len(xy)), held_out)
            end = start if refit else 3 * hour
            forecast = regression(values[max(end - 3 * hour, 0) : end, seen])
            now, later = values[start : start + hour], values[start + AHEAD : start + hour + AHEAD]
            nearest = seen[np.linalg.norm(xy[held_out, None] - xy[seen], axis=2).argmin(axis=1)]
            errors["upwind"].append(forecast(now[:, seen]) - later[:, seen])
            errors["persistence"].append(now[:, seen] - later[:, seen])
            errors["nearest"].append(now[:, nearest] - now[:, held_out])
    return {name: np.sqrt(np.mean(np.square(found))) for name, found in errors.items()}


def test_default_scores_agree_with_a_plain_loop():
    readings, sites = changing_weather()
    estimators = {"upwind": Upwind, "persistence": "persistence", "nearest": "nearest"}
    table = benchbed.run(readings=readings, sites=sites, leads=[0, 30], estimators=estimators, debug=True)
    scores = table.set_index(["estimator", "targets", "lead_s", "metric"]).sort_index()
    values, xy = readings.to_numpy(), sites[["x", "y"]].to_numpy()
    plain = plain_loop(values, xy)
    for name, true in plain.items():
        found = scores.loc[name, *(("held-out", 0) if name == "nearest" else ("observed", 30)), "rmse"]
        print(name, true, found.value, found.low, found.high)
        assert found.low < true < found.high
        assert found.value == pytest.approx(true, rel=0.1)

    skill, true_skill = (
        scores.loc["upwind", "observed", 30, "skill"],
        1 - plain["upwind"] / plain["persistence"],
    )
    fitted_once = 1 - plain_loop(values, xy, refit=False)["upwind"] / plain["persistence"]
    print("skill", true_skill, skill.value, skill.low, skill.high, fitted_once)
    assert skill.low < true_skill < skill.high
    assert skill.value == pytest.approx(true_skill, abs=0.06)
    assert fitted_once < true_skill - 0.3
