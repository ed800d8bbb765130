"""What is wrong with each sensor, learned by comparing it with the field that the others predict."""

import numpy as np

from .covariance import OPT, Covariance
from .kernels import Floats, Ints
from .stencils import Network, Stencils, choose, target_points

STENCIL = 20
BLOCKS = 8
# Each sensor is judged against neighbours that are being corrected too, so full steps would overshoot.
STEP = 0.6
NUDGE = 0.02


def _credible(estimate: Floats, variance: Floats) -> Floats:
    """Shrink rows toward zero unless they stand well clear of their error: most sensors are sound."""
    size = np.sum(estimate**2, axis=1, keepdims=True)
    return estimate * size / (size + OPT["c"] * variance.sum(axis=1, keepdims=True) + 1e-12)


def _regress(features: Floats, errors: Floats, weights: Floats, ridge: Floats) -> tuple[Floats, Floats]:
    """Per-site coefficients, and their variances from the scatter between blocks of time."""
    weighted = features * weights[..., None]
    inverse = np.linalg.inv(weighted.transpose(0, 2, 1) @ features + ridge)
    fitted = inverse @ (weighted * errors[..., None]).sum(axis=1)[..., None]
    scores = weighted * (errors[..., None] - features @ fitted)
    edges = np.linspace(0, errors.shape[1], BLOCKS, endpoint=False).astype(int)
    return fitted[..., 0], np.sum((np.add.reduceat(scores, edges, axis=1) @ inverse) ** 2, axis=1)


class Sensors:
    """reading = offset + gain × the field at (stated position + shift), plus `noise` beyond the usual."""

    def __init__(self, count: int) -> None:
        self.offset, self.gain = np.zeros(count), np.ones(count)
        self.shift, self.noise = np.zeros((count, 2)), np.zeros((count, 3))
        # Each sensor's fast and slow squared errors, over what the model expects.
        self._surprise = np.full((count, 2), np.nan)

    def review(
        self,
        sites: Ints,
        model: Covariance,
        network: Network,
        field: Floats,
        level: float,
        rows: Ints,
        ages: Floats,
        span: int,
    ) -> None:
        """Update these sites from `field`, the corrected readings less `level`, at rows of these ages.

        Gain and position come from changes over `span` steps, which a drifting offset does not disturb.
        """
        nudged = network.xy[sites, None] + NUDGE * np.array([[0, 0], [1, 0], [0, 1]])
        targets = target_points(nudged, 0, -1)
        stencils = Stencils.solve(model, network, targets, *choose(model, network, targets[..., :1], sites, STENCIL))
        both = np.concatenate([rows, np.maximum(rows - span, 0)])
        readings, variance = stencils.read(field, both)
        expected = readings @ stencils.weights.transpose(0, 2, 1)
        expected[..., 1:] = (expected[..., 1:] - expected[..., :1]) / NUDGE
        errors = field[:, sites][both].T - expected[..., 0]
        trust = np.where(np.isnan(errors), 0.0, stencils.variance / 1 if False else stencils.variance[:, :1] / variance[..., 0])
        now, before = slice(len(rows)), slice(len(rows), None)
        enough = np.count_nonzero(trust[:, now] * trust[:, before], axis=1) >= 2 * BLOCKS
        if not enough.any():
            return
        sites, errors, expected, trust = sites[enough], np.nan_to_num(errors[enough]), expected[enough], trust[enough]
        usual = stencils.variance[enough, 0]

        def weights(trusted: Floats, memory: float) -> Floats:
            raw = trusted / (1 + ages / memory) ** 2
            return raw / raw.sum(axis=1, keepdims=True)

        lasting = weights(trust[:, now] * trust[:, before], 20)
        changes = errors[:, now] - errors[:, before]
        rough = np.sum(lasting * changes**2, axis=1)
        ridge = (rough[:, None, None] + 1e-9) * np.diag([1.0, 0.05, 0.05])
        step, doubt = _regress(expected[:, now] - expected[:, before], changes, lasting, ridge)
        # The ridge holds the totals, not the steps, so it is the doubt that must count it.
        gain = _credible(self.gain[sites, None] * (1 + step[:, :1]) - 1, doubt[:, :1] + (0.01 * 1) ** 2)[:, 0] + 1
        gain = self.gain[sites] + OPT["gain"] * STEP * (np.clip(gain, 0.6, 1.5) - self.gain[sites])
        shift = _credible(self.shift[sites] + np.clip(step[:, 1:], -1, 1), doubt[:, 1:] + 0.02**2)
        self.shift[sites] += OPT["shift"] * STEP * (np.clip(shift, -4, 4) - self.shift[sites])

        recent = weights(trust[:, now], OPT["oh"] * 2)
        typical = np.sum(recent * expected[:, now, 0], axis=1) + level
        bias, doubt = _regress(np.ones((*recent.shape, 1)), errors[:, now], recent, np.zeros((1, 1)))
        held = self.offset[sites] + (self.gain[sites] - 1) * typical
        wanted = _credible(held[:, None] + self.gain[sites, None] * bias, doubt + 0.02 * usual[:, None])[:, 0]
        self.offset[sites] = held + OPT["offs"] * STEP * (wanted - held) - (gain - 1) * typical
        self.gain[sites] = gain

        latest = np.sum(weights(trust[:, now], 0.3) * errors[:, now], axis=1)
        squares = np.column_stack([np.sum(weights(trust[:, now] * trust[:, before], 4) * changes**2, axis=1) / 2, latest**2])
        self._surprise[sites] = squares / usual[:, None]
        normal = np.nanmedian(self._surprise, axis=0) * np.array([1.5, 6.0])
        excess = np.maximum(squares - normal * usual[:, None], 0)
        self.noise[sites] += STEP * (excess[:, [0, 0, 1]] * np.array([0.5 * OPT["nf"], 0.5 * OPT["nf"], OPT["ns"]]) - self.noise[sites])
