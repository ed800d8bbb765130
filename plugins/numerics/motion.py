"""The velocity of the clouds, from the lags at which pairs of sensors correlate best."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import least_squares

import benchbed

from .correlograms import FEWEST_CHANGES, Correlograms, correlograms
from .readings import Array, time_step
from .series import block_means, canonical_layout, on_even_steps

# Noisy or very fine series show their motion only once averaged. These block sizes are tried in turn.
_BLOCKS = (1, 4, 16, 64)
_MOST_STEPS = 4096
# Velocities are proposed by every two of this many well-correlated pairs.
_PROPOSERS = 32
# A pair agrees if its lag is off by less than this share of the time that a cloud needs to go that far.
_TOLERANCE = 0.35
# Steps. A peak is found no better than this, as sampling draws it toward whole steps.
_LAG_ERROR = 0.2
_MAJORITY = 0.6
_NEAR_BEST = 0.15
_OUTLIER = 3
_DISAGREEMENT = "the lags between sites fit no one velocity"


@dataclass(frozen=True, eq=False)
class Motion:
    """velocity: (2,), m/s toward east and north; zero unless the motion is clear.
    note: why it is not clear, as a sentence for an estimator's `diagnostics_`.
    """

    velocity: Array = field(default_factory=lambda: np.zeros(2))
    note: str = ""

    @property
    def clear(self) -> bool:
        return not self.note


def estimate_motion(observations: benchbed.Observations) -> Motion:
    """One velocity for the whole record, or the reason why there is none.

    It uses at most 1,600 pairs of sites and 4,096 steps at each scale, so its cost is bounded. It needs
    no particular unit, site order or origin, and takes missing readings. Sensors on a line give only the
    apparent velocity along that line. The "wind" covariate is not used.
    """
    values = _without_daily_course(observations)
    last = np.flatnonzero(np.isfinite(values).any(axis=1)).max(initial=-1)
    if last < FEWEST_CHANGES:
        return _unclear("the record is too short")
    times, step = observations.times[: last + 1], time_step(observations.times)
    order, xy = canonical_layout(observations.xy, values)
    values = values[: last + 1, order]
    failures = []
    for block in _BLOCKS:
        series = block_means(on_even_steps(times, values, block * _MOST_STEPS, step), block)
        pairs = correlograms(xy, series)
        if pairs is None:
            failures.append(_unclear("fewer than two sites vary for long enough"))
            continue
        motion = _motion_of(pairs, block * step)
        if motion.clear:
            return motion
        failures.append(motion)
    return failures[0]


def _unclear(reason: str) -> Motion:
    return Motion(note=f"no clear motion: {reason}")


def _without_daily_course(observations: benchbed.Observations) -> Array:
    """Sunrise reaches every sensor at once, which would look like an infinitely fast cloud."""
    values = np.where(np.isfinite(observations.values), observations.values, np.nan)
    clear_sky = observations.covariates.get("clear_sky")
    peak = 0.0 if clear_sky is None else np.nan_to_num(clear_sky).max(initial=0.0)
    if clear_sky is None or peak <= 0:
        return values
    return values / np.where(clear_sky > 0.1 * peak, clear_sky, np.nan).reshape(len(values), -1)


def _motion_of(pairs: Correlograms, step: float) -> Motion:
    lags, heights = pairs.peaks()
    # Well above the largest of so many chance correlations.
    strong = heights * np.sqrt(pairs.samples) > np.sqrt(2 * np.log(pairs.table.shape[1])) + 1.5
    strong |= heights > 0.9
    if strong.sum() < min(len(lags), 3 + len(lags) // 100):
        return _unclear("the sites hardly correlate")
    offsets, lags, heights = pairs.offsets[strong], lags[strong], heights[strong]
    slowness = _slowness(pairs.select(strong), lags, heights)
    travel = np.linalg.norm(offsets, axis=1) * np.linalg.norm(slowness)
    agrees = np.abs(lags - offsets @ slowness) < _LAG_ERROR + _TOLERANCE * travel
    if np.abs(offsets @ slowness).max() < 0.5:
        simultaneous = np.average(np.abs(lags) < 1, weights=heights**2) > _MAJORITY
        return _unclear("the sites correlate best with no delay" if simultaneous else _DISAGREEMENT)
    # Pairs less than a step of travel apart would agree with almost any fast motion.
    if np.average(agrees, weights=(heights * np.minimum(travel, 1)) ** 2) < _MAJORITY:
        return _unclear(_DISAGREEMENT)
    apparent = slowness / (slowness @ slowness)
    return Motion(_corrected_for_shape(pairs, apparent) / step)


def _slowness(pairs: Correlograms, lags: Array, heights: Array) -> Array:
    """The vector s, in steps per metre, for which lag = s · offset holds best, whatever the outliers."""
    # A lag of under a step says little about speed, however well the pair correlates.
    best = np.argsort(-heights * np.minimum(np.abs(lags), 2), kind="stable")[:_PROPOSERS]
    couples = best[np.column_stack(np.triu_indices(len(best)))]
    proposals = (np.linalg.pinv(pairs.offsets[couples], rcond=0.02) @ lags[couples, None])[..., 0]
    proposals = np.vstack([np.zeros(2), proposals])
    support = pairs.at(proposals @ pairs.offsets.T) @ heights
    # If only pairs in line with the wind correlate, any slowness across it fits as well, and one that suits a
    # chance peak fits a little better. So take the smallest of those that fit about as well.
    proposals = proposals[support >= support.max() - _NEAR_BEST * abs(support.max())]
    slowness = proposals[np.linalg.norm(proposals, axis=1).argmin()]
    distance = np.linalg.norm(pairs.offsets, axis=1)
    for _ in range(10):
        scale = _LAG_ERROR + 0.5 * _TOLERANCE * distance * np.linalg.norm(slowness)
        misses = ((lags - pairs.offsets @ slowness) / scale) ** 2
        weight = np.where(misses < _OUTLIER**2, heights / scale / (1 + misses), 0)
        slowness = np.linalg.lstsq(pairs.offsets * weight[:, None], lags * weight, rcond=0.02)[0]
    return slowness


def _corrected_for_shape(pairs: Correlograms, apparent: Array) -> Array:
    """The true velocity, in metres per step, given the one that the lags alone suggest.

    Lags show how fast edges sweep along their normal. That is the clouds' velocity only if they are round
    and unchanging: slanted bands turn it, and decay raises it. The heights of the peaks tell these cases
    apart, so fit the correlations round each peak with a drifting, decaying, elliptical pattern.
    """
    speed = np.linalg.norm(apparent)
    frame = np.array([[apparent[0], apparent[1]], [-apparent[1], apparent[0]]]) / speed
    # Along and across the apparent motion, in steps of travel.
    offsets = pairs.offsets @ frame.T / speed
    expected = np.clip(offsets[:, 0], -pairs.reach, pairs.reach)
    extent = np.linalg.svd(offsets, compute_uv=False)
    if len(offsets) < 6 or extent[1] < 0.05 * extent[0]:
        return apparent
    width = max(1, round(float(np.median(np.abs(expected))) / 8))
    lags = np.rint(expected) + width * np.arange(-4, 5)[:, None]
    inside, observed = np.abs(lags) <= pairs.reach, pairs.at(lags)
    # The covariance of changes is the second difference, over the lag, of the covariance of levels.
    needed = (
        np.arange(-5, 6)[:, None] + np.rint(expected)
        if width == 1
        else lags + np.arange(-1, 2)[:, None, None]
    )

    def misfit(parameters: Array) -> Array:
        along, across, log_rate, log_stretch, shear, decay, power, height = parameters

        def level(x: Array | float, y: Array | float, lag: Array | float) -> Array:
            x, y = x - along * lag, y - across * lag
            squared = (x + shear * y) ** 2 + np.exp(2 * log_stretch) * y**2 + 1e-4
            return np.exp(-np.exp(log_rate) * (squared ** (power / 2) + decay * np.abs(lag)))

        levels = level(offsets[:, 0], offsets[:, 1], needed)
        model = -np.diff(levels, 2, axis=0).reshape(lags.shape) / (2 * (level(0, 0, 0) - level(0, 0, 1)))
        # A mild pull toward round clouds settles what a sparse network cannot.
        return np.r_[((height * model - observed) * inside).ravel(), 0.2 * shear, 0.2 * log_stretch]

    lower, upper = [0.3, -1, -8, -2, -2, 0, 0.6, 0.05], [1.5, 1, 2, 2, 2, 2, 2, 1.5]
    start = [1, 0, -2, 0, 0, 0.05, 1.5, 0.8]
    fitted = least_squares(misfit, start, bounds=(lower, upper), ftol=1e-4, xtol=1e-4, max_nfev=25)
    # Rounded, as the last digits differ between CPUs, and fits that build on them would magnify that.
    return speed * fitted.x[:2].round(3) @ frame
