"""Cross-correlations between the step-to-step changes of pairs of sites."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .readings import Array
from .series import mean_of_present, site_pairs

# Fewer changes than this give no usable correlation.
FEWEST_CHANGES = 16
_LONGEST_LAG = 200


@dataclass(frozen=True)
class Correlograms:
    """offsets: (pairs, 2), metres from the first site of each pair to the second.
    table: (pairs, 2 · reach + 1), the correlation when the second is −reach … reach steps later.
    samples: (pairs,), the number of changes behind each row.
    """

    offsets: Array
    table: Array
    samples: Array

    @property
    def reach(self) -> int:
        return self.table.shape[1] // 2

    def select(self, pairs: Array) -> "Correlograms":
        return Correlograms(self.offsets[pairs], self.table[pairs], self.samples[pairs])

    def at(self, lags: Array) -> Array:
        """Each pair's correlation at lags of (..., pairs) steps, interpolated; 0 beyond the table."""
        position = np.clip(lags + self.reach, 0, 2 * self.reach - 1e-9)
        below, pairs = position.astype(int), np.arange(len(self.table))
        left, right = self.table[pairs, below], self.table[pairs, below + 1]
        return np.where(np.abs(lags) <= self.reach, left + (position - below) * (right - left), 0.0)

    def peaks(self) -> tuple[Array, Array]:
        """Each pair's lag of greatest correlation, to a fraction of a step, and that correlation."""
        top, pairs = self.table[:, 1:-1].argmax(axis=1) + 1, np.arange(len(self.table))
        before, height, after = (self.table[pairs, top + shift] for shift in (-1, 0, 1))
        curvature = np.maximum(2 * height - before - after, 1e-12)
        return top - self.reach + np.clip((after - before) / (2 * curvature), -0.5, 0.5), height


def correlograms(xy: Array, values: Array) -> Correlograms | None:
    """From evenly spaced values. None unless two sites at different places vary.

    Changes are used, not levels: that removes each sensor's offset and the slow swings that all sensors
    share, and leaves sharp peaks.
    """
    changes = np.diff(values, axis=0)
    samples = np.isfinite(changes).sum(axis=0)
    changes = np.nan_to_num(changes - mean_of_present(changes), posinf=0.0, neginf=0.0)
    size = np.linalg.norm(changes, axis=0)
    rounding = 1e-12 * np.linalg.norm(np.nan_to_num(values, posinf=0.0, neginf=0.0), axis=0)
    varies = (samples >= FEWEST_CHANGES) & (size > rounding)
    if varies.sum() < 2:
        return None
    xy, samples = xy[varies], samples[varies]
    first, second = site_pairs(xy)
    if not len(first):
        return None
    reach = min(len(changes) // 4, _LONGEST_LAG)
    length = fft.next_fast_len(len(changes) + reach, real=True)
    spectra = fft.rfft((changes[:, varies] / size[varies]).T, length)
    table = fft.irfft(spectra[first].conj() * spectra[second], length)[:, np.arange(-reach, reach + 1)]
    return Correlograms(xy[second] - xy[first], table, np.minimum(samples[first], samples[second]))
