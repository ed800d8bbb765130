"""A sound plugin of each kind, and for every conformance check one that is broken in just that way."""

import itertools
from dataclasses import replace

import numpy as np

import benchbed


class Sound:
    """Inverse-distance weighting."""

    def fit(self, history):
        readings = history.values[np.isfinite(history.values)]
        self.level_ = readings.mean() if readings.size else 0.0

    def field(self, recent, targets):
        present = np.isfinite(recent.values[-1])
        if not present.any():
            return np.full(len(targets), self.level_)
        weights = np.linalg.norm(targets[:, None] - recent.xy[present], axis=2).clip(min=1e-6) ** -2
        return weights @ recent.values[-1, present] / weights.sum(axis=1)

    def predict(self, recent, query):
        return benchbed.Prediction(np.tile(self.field(recent, query.xy), (len(query.leads), 1)))


class ReturnsNan(Sound):
    def field(self, recent, targets):
        return np.append(super().field(recent, targets)[1:], np.nan)


class Transposed(Sound):
    def predict(self, recent, query):
        return benchbed.Prediction(super().predict(recent, query).mean.T)


class AlwaysThreeLeads(Sound):
    def predict(self, recent, query):
        return benchbed.Prediction(np.tile(self.field(recent, query.xy), (3, 1)))


class SharesACounter(Sound):
    calls = itertools.count()

    def field(self, recent, targets):
        return super().field(recent, targets) + 1e-7 * next(self.calls)


class RemembersOtherFolds(Sound):
    seen = {}  # noqa: RUF012

    def field(self, recent, targets):
        now = recent.times[-1]
        self.seen.update({(now, *xy): value for xy, value in zip(recent.xy, recent.values[-1], strict=True)})
        known = np.array([self.seen.get((now, *xy), np.nan) for xy in targets])
        return np.where(np.isfinite(known), known, super().field(recent, targets))


class FitsItsClass(Sound):
    def fit(self, history):
        super().fit(history)
        FitsItsClass.level = self.level_

    def field(self, recent, targets):
        return (super().field(recent, targets) + self.level) / 2


class KeepsTheFirstFitOfANetwork(Sound):
    levels = {}  # noqa: RUF012

    def fit(self, history):
        super().fit(history)
        self.level_ = self.levels.setdefault(history.xy.tobytes(), self.level_)

    def field(self, recent, targets):
        return np.full(len(targets), self.level_)


class FillsGapsInPlace(Sound):
    def fit(self, history):
        super().fit(history)
        history.values[np.isnan(history.values)] = self.level_


class NeedsWarmingUp(Sound):
    previous = None

    def field(self, recent, targets):
        now = np.nan_to_num(recent.values[-1], nan=self.level_)
        self.previous = (now + (self.level_ if self.previous is None else self.previous)) / 2
        return super().field(replace(recent, values=np.tile(self.previous, (len(recent.times), 1))), targets)


class TrustsTheFirstSite(Sound):
    def field(self, recent, targets):
        return (super().field(recent, targets) + np.nan_to_num(recent.values[-1, 0], nan=self.level_)) / 2


class BreaksTiesByIndex(Sound):
    def field(self, recent, targets):
        distance = np.linalg.norm(targets[:, None] - recent.xy, axis=2)
        nearest = np.argsort(distance, axis=1, kind="stable")[:, :2]
        return np.nan_to_num(recent.values[-1], nan=self.level_)[nearest].mean(axis=1)


class SinglePrecisionDistances(Sound):
    def field(self, recent, targets):
        a, b = targets.astype(np.float32), recent.xy.astype(np.float32)
        squared = (a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T
        weights = 1 / squared.clip(min=1.0)
        return weights @ np.nan_to_num(recent.values[-1], nan=self.level_) / weights.sum(axis=1)


class VarianceAsStd(Sound):
    def predict(self, recent, query):
        mean = super().predict(recent, query).mean
        return benchbed.Prediction(mean, std=np.full_like(mean, 0.06**2))


class SamplesWithoutTheMean(Sound):
    def predict(self, recent, query):
        mean = super().predict(recent, query).mean
        return benchbed.Prediction(mean, samples=np.random.default_rng(0).normal(0, 0.06, (9, *mean.shape)))


class SpreadsNan(Sound):
    def field(self, recent, targets):
        return np.full(len(targets), recent.values[-1].mean())


class GivesUpOnOneNan(Sound):
    def field(self, recent, targets):
        whole = np.isfinite(recent.values[-1]).all()
        return super().field(recent, targets) if whole else np.full(len(targets), self.level_)


class HasNoFallback(Sound):
    def fit(self, history):
        self.level_ = np.nan


class HidesItsNeedForWind(Sound):
    def fit(self, history):
        super().fit(history)
        self.wind_ = history.covariates["wind"][0]


class DividesByTheVariance(Sound):
    def fit(self, history):
        super().fit(history)
        self.precision_ = 1 / float(np.ptp(np.nan_to_num(history.values, nan=0.8))) ** 2


class ReadsNanAsZero(Sound):
    def field(self, recent, targets):
        return super().field(replace(recent, values=np.nan_to_num(recent.values)), targets)


class ClipsToOne(Sound):
    def field(self, recent, targets):
        return super().field(recent, targets).clip(0, 1)


class GaussianWithoutNugget(Sound):
    def field(self, recent, targets):
        def covariance(a, b):
            return np.exp(-((np.linalg.norm(a[:, None] - b, axis=2) / 200) ** 2))

        anomaly = np.nan_to_num(recent.values[-1] - self.level_)
        weights = np.linalg.solve(covariance(recent.xy, recent.xy), anomaly)
        return self.level_ + covariance(targets, recent.xy) @ weights


class FitsAPlane(Sound):
    def fit(self, history):
        super().fit(history)
        design = np.column_stack([np.ones(len(history.xy)), history.xy - history.xy[0]])
        if np.linalg.matrix_rank(design) < 3:
            raise np.linalg.LinAlgError("Singular matrix")


class WeightsUnderflow(Sound):
    def field(self, recent, targets):
        weights = np.exp(-np.linalg.norm(targets[:, None] - recent.xy, axis=2) / 100)
        with np.errstate(invalid="ignore"):
            return weights @ np.nan_to_num(recent.values[-1], nan=self.level_) / weights.sum(axis=1)


class ReadsTheSecondTime(Sound):
    def fit(self, history):
        super().fit(history)
        self.step_ = history.times[1] - history.times[0]


class LooksUpExactTimes(Sound):
    def field(self, recent, targets):
        list(recent.times).index(recent.times[-1] - 10)
        return super().field(recent, targets)


class OneDenseSystem(Sound):
    def fit(self, history):
        super().fit(history)
        self.system_ = np.empty((history.values.size, history.values.size))


# Check, plugin, and words of the advice.
ESTIMATORS = [
    ("finite output", ReturnsNan, "finite fallback"),
    ("finite output", Transposed, "(leads, targets)"),
    ("finite output", object, "no method 'fit'"),
    ("shapes", AlwaysThreeLeads, "from each query"),
    ("determinism", SharesACounter, "seed"),
    ("shared state", RemembersOtherFolds, "shared between instances"),
    ("shared state", FitsItsClass, "other instances had seen other data"),
    ("shared state", KeepsTheFirstFitOfANetwork, "an earlier instance"),
    ("unmodified inputs", FillsGapsInPlace, "history.values"),
    ("first call", NeedsWarmingUp, "up to date"),
    ("site order", TrustsTheFirstSite, "by position"),
    ("site order", BreaksTiesByIndex, "lattice"),
    ("coordinate origin", SinglePrecisionDistances, "float64"),
    ("uncertainty", VarianceAsStd, "not a variance"),
    ("uncertainty", SamplesWithoutTheMean, "not offsets"),
    ("missing readings", SpreadsNan, "Leave NaN readings out"),
    ("missing readings", GivesUpOnOneNan, "use the rest"),
    ("empty steps", HasNoFallback, "fall back"),
    ("missing covariates", HidesItsNeedForWind, "Traits(needs="),
    ("equal readings", DividesByTheVariance, "ZeroDivisionError"),
    ("equal readings", ReadsNanAsZero, "read as 0"),
    ("other units", ClipsToOne, "Assume no scale"),
    ("coincident sensors", GaussianWithoutNugget, "share a position"),
    ("close sensors", GaussianWithoutNugget, "nugget"),
    ("one sensor", FitsAPlane, "NotApplicable"),
    ("two sensors", FitsAPlane, "NotApplicable"),
    ("sensors on a line", FitsAPlane, "broken_plugins.py, line"),
    ("far target", WeightsUnderflow, "far outside"),
    ("short history", ReadsTheSecondTime, "one step"),
    ("uneven times", LooksUpExactTimes, "`times`"),
    ("long record", OneDenseSystem, "allocates 288 MB"),
]


def sound_dataset(xy=((0, 0), (50, 0)), last=0.4, **fields):
    values = [[0.1, 0.2], [0.3, np.nan], [0.2, last]]
    return benchbed.Dataset(benchbed.Observations(xy, [0, 1, 2], values), **fields)


_loads = itertools.count()
DATASETS = [
    ("loads", lambda: np.zeros(3), "Return a benchbed.Dataset"),
    ("readings", lambda: sound_dataset(last=-9999), "with NaN"),
    ("readings", lambda: sound_dataset(last=np.inf), "with NaN"),
    ("sites", lambda: sound_dataset(names=["a", "a"]), "its own name"),
    ("sites", lambda: sound_dataset(xy=[[12.92, 51.52], [12.93, 51.53]]), "degrees"),
    ("determinism", lambda: sound_dataset(last=next(_loads)), "seed"),
    ("true field", lambda: sound_dataset(truth=lambda xy, time: 0.5), "each row of xy"),
]


def _squares_in_place(truth, mean):
    mean -= truth
    return mean**2


METRICS = [
    ("shapes", lambda truth, mean: np.abs(truth - mean).mean(), "do not average"),
    ("shapes", benchbed.Metric(lambda outcome: outcome.mean, np.sum), "keep the other axes"),
    ("point forecasts", benchbed.Metric(lambda outcome: outcome.std**2), "Return None"),
    ("missing truth", lambda truth, mean: np.abs(truth - mean) / truth.mean(), "NaN from spreading"),
    ("zero truth", lambda truth, mean: np.abs(mean / truth - 1), "divide afterwards"),
    ("repeatable", _squares_in_place, "outcome.mean"),
    ("direction", lambda truth, mean: np.abs(truth - mean) < 0.05, "`best`"),
]
