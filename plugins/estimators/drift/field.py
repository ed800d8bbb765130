"""The record as anomalies: readings less their cycles, and less each site's own level and gain."""

from functools import cached_property, lru_cache

import numpy as np

from .autoregression import MOST_ORDER, MOST_SAMPLES, Autoregression, bridged, lagged
from .conditioning_sets import Anomalies, Network
from .cycles import Cycles
from .kernels import Floats, Ints
from .record import Record, Rows
from .sensors import Sensors
from .standing import StandingField
from .starts import correlation_time_of
from .work import Work

# The covariance is fitted to this many time scales, or in a small network to this many readings.
WINDOW, WINDOW_READINGS = 3.0, 3000
LEAST_TIME_SCALE = 12.0
LEVEL_READINGS = 30_000
MEMORY = 4.0
MAPS = 48
# In a record of at least NOVEL_RECORD steps, the latest NOVEL_STEPS are novel if they hold such a share of
# its sum of squares.
NOVEL_RECORD, NOVEL_STEPS, NOVEL_SHARES = 48, 12, (0.6, 0.95)


@lru_cache(maxsize=16)
def _thinned(length: int, count: int, window: float) -> tuple[Ints, Floats]:
    """About `count` ages below `length`, oldest first and denser toward the present, and their weights."""
    weights = (1 + np.arange(length) / (2.0 * window)) ** -2.0
    share = np.minimum(1, count * np.sqrt(weights) / np.sqrt(weights).sum())
    ages = np.flatnonzero(np.diff(np.ceil(np.cumsum(share) - 1e-9), prepend=0))[::-1]
    # Thinned rows stand for their neighbours, but neighbours of an oversampled record add little.
    return ages, weights[ages] / share[ages] * share[0]


class Field:
    """Of a record that varies.

    readings: the record, standardised by its cycles. filled: the rows that have any.
    correlation_time: for how many steps anomalies stay alike. time_scale: the same with a floor; the unit
    of every window.
    """

    def __init__(self, record: Record, without: frozenset[str]) -> None:
        self.record, self.without, sites = record, without, len(record.xy)
        times = record.times(np.arange(len(record.values)))
        self.cycles = Cycles(times, record.values, record.sun**2, record.step, "cycles" not in without)
        self._readings, self._summary = Rows(sites), Rows(3)
        self.network = Network(record.xy, np.ones(sites, bool), 0)
        self.read(0, len(times))
        self.steps = len(self.filled)
        self.standing, self.sensors = StandingField(record.xy), Sensors(sites)
        self.time_scale = LEAST_TIME_SCALE
        self.measure_levels()
        some = np.flatnonzero(self.network.live)
        rows = np.arange(self.filled[0], len(times))
        self.correlation_time = correlation_time_of(self.anomalies.at(rows, some[:: len(some) // 64 + 1]))
        self.time_scale = max(self.correlation_time, LEAST_TIME_SCALE)
        self.short_lag = max(1, round(self.correlation_time / 12))
        self.network.reach = int(np.clip(self.steps // 3, 1, np.clip(2 * self.correlation_time, 150, 500)))
        self.measure_levels()
        inputs = np.ma.masked_invalid(record.inputs)
        self._input_centre, self._input_scale = inputs.mean(axis=0).filled(0), inputs.std(axis=0).filled(0)
        self._input_scale[self._input_scale <= 1e-9 * np.abs(self._input_centre)] = np.inf
        self.autoregression: Autoregression | None = None

    @property
    def readings(self) -> Floats:
        return self._readings.array

    def read(self, moved: int, fresh: int) -> None:
        """Catch up with a record that has `moved` so many steps, and whose last `fresh` rows are new."""
        record, length = self.record, len(self.record.values)
        self._readings.move(moved, length)
        self._summary.move(moved, length)
        if fresh:
            mean, spread = self.cycles.at(record.times(np.arange(length - fresh, length)))
            new = self.readings[-fresh:] = (record.values[-fresh:] - mean[:, None]) / spread[:, None]
            count = np.count_nonzero(~np.isnan(new), axis=1)
            importance = (record.sun[-fresh:] * spread / self.cycles.scale) ** 2
            self._summary.array[-fresh:] = np.column_stack([count, np.nansum(new**2, axis=1), importance])
        self.filled = np.flatnonzero(self._summary.array[:, 0] > 0)
        self.network.live = np.sum(~np.isnan(self.readings[self.filled[-4:]]), axis=0) > 0

    def size(self, steps: int) -> float:
        """The root mean square of the latest readings, which was about 1 in the history."""
        count, squares, importance = self._summary.array[self.filled[-steps:]].T
        return float(np.sqrt(squares @ importance / (count @ importance)))

    def novelty(self) -> float:
        """From 0 to 1: how far the latest steps outweigh all that came before, as in a first shower."""
        if len(self.filled) < NOVEL_RECORD:
            return 0.0
        _, squares, importance = self._summary.array[self.filled].T
        share = squares[-NOVEL_STEPS:] @ importance[-NOVEL_STEPS:] / (squares @ importance + 1e-300)
        return float(np.interp(share, NOVEL_SHARES, (0, 1)))

    def importance(self, rows: Ints) -> Floats:
        """What a squared error at these rows counts for in the record's own units."""
        return np.nan_to_num(self._summary.array[rows, 2])

    @property
    def window(self) -> float:
        """How far back the covariance is fitted. A small network needs longer to gather the same evidence."""
        return max(WINDOW * self.time_scale, WINDOW_READINGS / len(self.record.xy))

    @property
    def memory(self) -> float:
        """How far back all that changes slowly is fitted."""
        return max(MEMORY * self.window, self.steps / 2)

    def sample(self, count: int, window: float) -> tuple[Ints, Floats, Floats]:
        """Up to about `count` rows with readings, denser toward the present; their ages and weights."""
        usable = self.filled[min(self.network.reach // 4, len(self.filled) // 8) :]
        ages, weights = _thinned(len(usable), count, window)
        rows = usable[-1 - ages]
        importance = self._summary.array[rows, 2]
        return rows, ages.astype(float), weights * importance / importance.mean()

    def measure_levels(self) -> None:
        rows, _, weights = self.sample(max(120, LEVEL_READINGS // len(self.record.xy)), self.memory)
        self.standing.measure(self.readings[rows], weights, "standing" not in self.without)

    def fit_maps(self, steps: int, piece: float) -> Work[None]:
        rows, _, weights = self.sample(MAPS, self.window)
        return self.standing.fit_maps(self.readings[rows], weights, steps, piece)

    @property
    def anomalies(self) -> Anomalies:
        standing = self.standing
        return Anomalies(self.readings, standing.level + standing.gain * self.sensors.offset, standing.gain)

    def centre_as_of(self, row: int) -> float:
        """The mean anomaly known at `row`. A later mean would flatter forecasts that revert to it."""
        anomalies, (rows, _, weights) = self.anomalies, self.sample(200, self.memory)
        rows, weights = rows[rows <= row], weights[rows <= row]
        values = anomalies.at(rows, np.arange(0, len(anomalies.gain), len(anomalies.gain) // 64 + 1))
        count = weights @ np.sum(~np.isnan(values), axis=1)
        return float(weights @ np.nansum(values, axis=1) / (count + 1e-12))

    def anomalies_about(self, centre: float) -> Anomalies:
        anomalies = self.anomalies
        return Anomalies(self.readings, anomalies.shift + centre * anomalies.gain, anomalies.gain)

    def inputs(self, rows: Ints, lags: Ints, planned: Floats | None = None) -> Floats:
        """(rows, lags, inputs), standardised. Beyond those `planned`, an input keeps its last value."""
        inputs = self.record.inputs if planned is None else np.vstack([self.record.inputs, planned])
        wanted = (rows[:, None] - lags)[:, ::-1]
        window = bridged(inputs.take(wanted, axis=0, mode="clip"))[:, ::-1]
        return np.nan_to_num((window - self._input_centre) / self._input_scale)

    def fit_autoregression(self) -> Work[None]:
        if self.steps < 12 or "autoregression" in self.without:
            return
        order, live = min(MOST_ORDER, self.steps // 6), np.flatnonzero(self.network.live)
        rows, _, weights = self.sample(max(250, MOST_SAMPLES // len(live)), self.memory)
        sites = live[:: -(-len(live) * len(rows) // MOST_SAMPLES)]
        window = lagged(self.anomalies, rows, order + 1, sites)
        inputs = self.inputs(rows, np.arange(order))
        yield 0.004 * window.size
        self.autoregression = yield from Autoregression.fit(window, inputs, weights)


def _moments(sums: Floats) -> tuple[Floats, Floats]:
    mean, square = sums[1:] / np.maximum(sums[0], 1)
    return mean, np.maximum(square - mean**2, 0)


class Frames:
    """What the estimates for every lead and target share, when issued at some `rows`."""

    def __init__(self, field: Field, rows: Ints, centre: float = 0.0, planned: Floats | None = None) -> None:
        self.field, self.rows, self.centre, self._planned = field, rows, centre, planned
        self.anomalies = field.anomalies_about(centre)
        self.now = self.anomalies.at(rows)
        self._forecasts: dict[float, Floats] = {}

    @cached_property
    def change(self) -> Floats:
        return self.now - self.anomalies.at(np.maximum(self.rows - self.field.short_lag, 0))

    @cached_property
    def _powers(self) -> Floats:
        present = ~np.isnan(self.now)
        values = np.where(present, self.now, 0.0)
        return np.array([present, values, values**2])

    @cached_property
    def _sums(self) -> Floats:
        return self._powers.sum(axis=2, keepdims=True)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        return _moments(self._sums)

    def moments(self, hidden: Ints) -> tuple[Floats, Floats]:
        """(rows, hidden) means and variances of the anomalies, each without one site or, if -1, with all."""
        return self._moments if hidden[0] < 0 else _moments(self._sums - self._powers[:, :, hidden])

    @cached_property
    def _past(self) -> Floats:
        assert self.field.autoregression is not None
        return bridged(lagged(self.anomalies, self.rows, self.field.autoregression.order))

    def autoregressed(self, lead: float) -> Floats:
        """(rows, sites) anomalies that each site's own past and the inputs suggest; NaN if it is silent."""
        model = self.field.autoregression
        if model is None or not lead:
            return self.now
        if lead not in self._forecasts:
            own, driven = model.filters(lead)
            forecast = own @ self._past
            if driven.size:
                inputs = self.field.inputs(self.rows + round(lead), np.arange(len(driven)), self._planned)
                forecast += np.tensordot(inputs, driven, 2)[:, None]
            self._forecasts[lead] = forecast
        return self._forecasts[lead]
