"""First guesses for the fit: how long readings stay alike, and velocities worth trying."""

import numpy as np
from scipy import fft, ndimage

from .conditioning_sets import Network
from .kernels import Floats

DIRECTIONS, SPEED_BIN = 48, 0.13
# Each anchor site is paired with its neighbours of these ranks.
PARTNERS = np.array([*range(1, 13), 14, 16, 19, 22, 26, 30, 35, 41, 48, 56, 66, 78, 92, 110, 135, 170, 220])


def correlation_time_of(values: Floats) -> float:
    """The lag, in steps, at which the semivariogram in time reaches half the variance."""
    values = values[:, :: max(1, values.shape[1] // 64)]
    known = values[np.isfinite(values)]
    lag, half = 1, 0.5 * known.var() if known.size else 0.0
    while lag < len(values) / 4:
        change = values[lag:] - values[:-lag]
        change = change[np.isfinite(change)]
        if change.size and 0.5 * np.mean(change**2) >= half:
            break
        lag = max(lag + 1, round(1.3 * lag))
    return float(lag)


def likely_velocities(network: Network, values: Floats, correlation_time: float, count: int) -> list[Floats]:
    """The strongest peaks of a vote in which each pair of sites, at each lag, backs offset / lag.

    A vote weighs how much better the changes correlate at that lag than at its opposite. Offsets of the
    sensors and changes common to the network therefore have no say.
    """
    live = np.flatnonzero(network.live)
    span = max(1, round(correlation_time / 8))
    if len(live) < 2 or len(values) < span + 3:
        return []
    changes = np.nan_to_num(values[span:, live] - values[:-span, live]).T
    changes = np.sign(changes) * np.sqrt(np.abs(changes))
    changes /= np.maximum(np.linalg.norm(changes, axis=1, keepdims=True), 1e-12)
    xy, steps = network.xy[live], changes.shape[1]
    anchors = np.unique(np.linspace(0, len(live) - 1, int(np.clip(20_000 / steps, 32, 200))).astype(int))
    order = np.argsort(np.linalg.norm(xy[anchors, None] - xy, axis=2), axis=1, kind="stable")
    partners = order[:, PARTNERS[len(live) > PARTNERS]]
    lags = np.arange(1, max(1, min(network.reach, steps // 3)) + 1)
    length = fft.next_fast_len(steps + len(lags), real=True)
    spectra = fft.rfft(changes, length)
    correlation = fft.irfft(spectra[anchors, None].conj() * spectra[partners], length)
    votes = correlation[..., lags] - correlation[..., -lags]

    offsets = (xy[partners] - xy[anchors, None]) @ np.array([1, 1j])
    speed = np.rint(np.log(np.abs(offsets)[..., None] / lags) / SPEED_BIN).astype(int)
    direction = np.rint(np.angle(offsets) * DIRECTIONS / (2 * np.pi)).astype(int) % DIRECTIONS
    cell = ((speed - speed.min()) * DIRECTIONS + direction[..., None]).ravel()
    cells = (np.ptp(speed) + 1) * DIRECTIONS
    total, voters = (np.bincount(cell, w, cells).reshape(-1, DIRECTIONS) for w in (votes.ravel(), None))
    # A vote for one velocity is a vote against its opposite.
    total, voters = total - np.roll(total, DIRECTIONS // 2, 1), voters + np.roll(voters, DIRECTIONS // 2, 1)
    edges = ("constant", "wrap")
    total, voters = (ndimage.gaussian_filter(grid.astype(float), 0.8, mode=edges) for grid in (total, voters))
    score = total / (voters + 0.3 * voters[voters > 0].mean())
    peaks = np.argwhere((score == ndimage.maximum_filter(score, 5, mode=edges)) & (score > 0))
    peaks = peaks[np.argsort(-score[tuple(peaks.T)], kind="stable")[:count]]
    found = np.exp((peaks[:, 0] + speed.min()) * SPEED_BIN + 2j * np.pi * peaks[:, 1] / DIRECTIONS)
    return [np.array([velocity.real, velocity.imag]) for velocity in found]
