"""First guesses for the fit: how long readings stay alike, and velocities worth trying."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .conditioning_sets import Anomalies, Network
from .kernels import Floats, Ints
from .work import Work, pieces

DIRECTIONS, SPEED_BIN = 48, 0.13
# Each anchor site is paired with its neighbours of these ranks.
PARTNERS = np.array([*range(1, 13), 14, 16, 19, 22, 26, 30, 35, 41, 48, 56, 66, 78, 92, 110, 135, 170, 220])


def correlation_time_of(values: Floats) -> float:
    """The lag, in steps, at which the semivariogram in time reaches half the variance."""
    known = values[np.isfinite(values)]
    lag, half = 1, 0.5 * known.var() if known.size else 0.0
    while lag < len(values) / 4:
        change = values[lag:] - values[:-lag]
        change = change[np.isfinite(change)]
        if change.size and 0.5 * np.mean(change**2) >= half:
            break
        lag = max(lag + 1, round(1.3 * lag))
    return float(lag)


def likely_velocities(
    network: Network,
    anomalies: Anomalies,
    rows: Ints,
    correlation_time: float,
    count: int,
    readings: int,
    piece: float,
) -> Work[list[Floats]]:
    """The strongest peaks of a vote in which each pair of sites, at each lag, backs offset / lag.

    A vote weighs how much better the changes correlate at that lag than at its opposite. Offsets of the
    sensors and changes common to the network therefore have no say.
    The anchors hold about so many `readings`.
    """
    live = np.flatnonzero(network.live)
    span = max(1, round(correlation_time / 8))
    if len(live) < 2 or len(rows) < span + 3:
        return []
    steps = len(rows) - span
    wanted = int(np.clip(readings / steps, readings / 600, 200))
    anchors = live[np.unique(np.linspace(0, len(live) - 1, wanted).astype(int))]
    lags = np.arange(1, max(1, min(network.reach, steps // 3)) + 1)
    length = fft.next_fast_len(steps + len(lags), real=True)
    ballots, cost = [], 0.03 * length * min(len(PARTNERS), len(live)) + 0.03 * len(live)
    for part in pieces(len(anchors), cost, piece / 2):
        distance = np.sum((network.xy[anchors[part], None] - network.xy[live]) ** 2, axis=2)
        order = np.argsort(distance * (1 + 1e-9 * np.arange(len(live))), axis=1)
        pairs = live[order[:, [0, *PARTNERS[len(live) > PARTNERS]]]]
        sites, places = np.unique(pairs, return_inverse=True)
        values = anomalies.at(rows, sites)
        changes = np.nan_to_num(values[span:] - values[:-span]).T
        changes = np.sign(changes) * np.sqrt(np.abs(changes))
        changes /= np.maximum(np.linalg.norm(changes, axis=1, keepdims=True), 1e-12)
        spectra = fft.rfft(changes, length)[places.reshape(pairs.shape)]
        correlation = fft.irfft(spectra[:, :1].conj() * spectra[:, 1:], length)
        offsets = (network.xy[pairs[:, 1:]] - network.xy[pairs[:, :1]]) @ np.array([1, 1j])
        ballots.append((offsets, correlation[..., lags] - correlation[..., -lags]))
        yield cost * len(pairs)
    offsets, votes = (np.concatenate(part) for part in zip(*ballots, strict=True))
    found = _peaks(offsets, lags, votes)[:count]
    yield 300 + 0.02 * votes.size
    return [np.array([velocity.real, velocity.imag]) for velocity in found]


def _peaks(offsets: NDArray[np.complex128], lags: Ints, votes: Floats) -> NDArray[np.complex128]:
    """The velocities that do better than those around them, best first."""
    speed = np.rint((np.log(np.abs(offsets))[..., None] - np.log(lags)) / SPEED_BIN).astype(int)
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
    peaks = peaks[np.argsort(-score[tuple(peaks.T)], kind="stable")]
    return np.exp((peaks[:, 0] + speed.min()) * SPEED_BIN + 2j * np.pi * peaks[:, 1] / DIRECTIONS)
