"""The daily and yearly course of the readings' mean and spread, as far as cross-validation bears them out."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from .kernels import Floats, Ints

DAY, YEAR = 86_400.0, 365.2425 * 86_400.0
MOST_BINS = 96
# The smoothers on trial, as shares of the period. The widest leaves no cycle at all.
WIDTHS = np.array([0.004, 0.012, 0.03, 0.06, 0.12, 10.0])
FOLDS, BLOCKS = 8, 12
# The daily course changes with the season, so days count for less once they are this many periods old.
FADING = 20
# The spread is at least this share of its mean, even if every night reads exactly 0.
LEAST_SPREAD = 0.03


@dataclass(frozen=True, eq=False)
class Cycle:
    """The mean and relative spread in equal bins of a period, which starts at time 0."""

    period: float
    mean: Floats
    spread: Floats

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        bins = len(self.mean)
        place = times / self.period % 1 * bins
        below, share = place.astype(int) % bins, place % 1
        mean, spread = (
            a[below] + share * (a[(below + 1) % bins] - a[below]) for a in (self.mean, self.spread)
        )
        return mean, spread


class Cycles:
    """reading = mean(time) + spread(time) * anomaly, at every site. With no cycle, both are constant."""

    def __init__(self, times: Floats, values: Floats, weights: Floats, step: float, seek: bool) -> None:
        count = np.count_nonzero(~np.isnan(values), axis=1)
        rows = count > 0
        times, count, values = times[rows], count[rows], values[rows]
        self._centre, self._cycles = float(np.nanmean(values)), []
        first, variance = np.nanmean(values, axis=1) - self._centre, np.nanvar(values, axis=1)
        self._scale = float(np.sqrt(np.average(first**2 + variance, weights=count)))
        for period in (YEAR, DAY) if seek else ():
            if times[-1] - times[0] >= 2 * period and period >= 4 * step:
                faded = count * weights[rows] / (1 + (times[-1] - times) / (FADING * period)) ** 2
                self._cycles.append(_fitted(period, step, times, first, variance, faded))
                mean, spread = self._cycles[-1].at(times)
                first, variance = (first - mean) / spread, variance / spread**2
        if self._cycles:
            squares = np.average(first**2 + variance, weights=count * weights[rows] * self.at(times)[1] ** 2)
            self._scale = max(float(np.sqrt(squares)), 1e-3 * self._scale)

    @property
    def daily(self) -> bool:
        return any(cycle.period == DAY for cycle in self._cycles)

    @property
    def scale(self) -> float:
        """The usual spread."""
        return self._scale

    def harmonics(self, times: Floats) -> Floats:
        """(times, terms): a constant and slow waves of each period, for a site's own share of the cycles."""
        turns = [k / cycle.period for cycle in self._cycles for k in range(1, 2 + (cycle.period == DAY))]
        angles = 2 * np.pi * times[:, None] * np.array([0, *turns])
        return np.hstack([np.cos(angles), np.sin(angles[:, 1:])])

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The mean and the spread."""
        mean, spread = np.full(len(times), self._centre), np.ones(len(times))
        for cycle in self._cycles:
            shift, factor = cycle.at(times)
            mean, spread = mean + spread * shift, spread * factor
        return mean, self._scale * spread


def _fitted(
    period: float, step: float, times: Floats, mean: Floats, variance: Floats, weights: Floats
) -> Cycle:
    """From the mean and variance over the network at each time."""
    bins = min(MOST_BINS, round(period / step))
    folds, phases = np.divmod(np.floor(times / period * bins + 0.501).astype(np.int64), bins)
    cells = (folds % FOLDS, phases)
    fits, left_out = _smoothed(cells, bins, mean, weights)
    shares = _shares((mean - left_out) ** 2, weights)
    size = np.sqrt((mean - shares @ left_out) ** 2 + variance)
    usual = np.average(size, weights=weights) + 1e-300
    sizes, left_out = (
        np.maximum(part, LEAST_SPREAD) for part in _smoothed(cells, bins, size / usual, weights)
    )
    spread = np.exp(_shares(np.log(left_out) + size / usual / left_out, weights) @ np.log(sizes))
    return Cycle(period, shares @ fits, spread)


def _smoothed(cells: tuple[Ints, Ints], bins: int, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """For each width: the profile (widths, bins), and each value's estimate from the other periods."""
    flat = cells[0] * bins + cells[1]
    sums = np.array([np.bincount(flat, w, FOLDS * bins) for w in (weights * values, weights)])
    sums = sums.reshape(2, 1, FOLDS, bins)
    sums = sums.sum(axis=2, keepdims=True) - np.concatenate([sums, np.zeros((2, 1, 1, bins))], axis=2)
    kernels = np.exp(-0.5 * (fft.fftfreq(bins) / WIDTHS[:, None]) ** 2) + 1e-6
    totals, mass = fft.irfft(fft.rfft(sums) * fft.rfft(kernels)[:, None], bins)
    profiles = totals / np.maximum(mass, 1e-300)
    return profiles[:, -1], profiles[:, cells[0], cells[1]]


def _shares(losses: Floats, weights: Floats) -> Floats:
    """Each width counts by the chance that it beats its hardest competitor, judged on blocks of time."""
    blocks = np.add.reduceat(losses * weights, np.arange(BLOCKS) * len(weights) // BLOCKS, axis=1)
    gaps = blocks[:, None] - blocks
    doubt = gaps.std(axis=2) / np.sqrt(BLOCKS - 1) + 1e-9 * np.abs(blocks).mean() + 1e-300
    chance = special.ndtr(-gaps.mean(axis=2) / doubt).min(axis=1)
    return chance**2 / np.sum(chance**2)
