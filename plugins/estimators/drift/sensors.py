"""What is wrong with each sensor, learned by comparing it with the field that the others predict."""

import numpy as np

from .conditioning_sets import Anomalies, ConditioningSets, Network, choose, target_points
from .covariance import Covariance
from .kernels import Floats, Ints

SET_SIZE = 20
# How far back, in time scales, an offset and the fast and slow noise are judged.
OFFSET_SPAN, FAST_SPAN, SLOW_SPAN = 2.0, 4.0, 0.3
# Fast and slow squared errors up to these multiples of the median sensor's are put down to the field.
TOLERANCE = (3.0, 25.0)
# An offset half counts when its square is CLEARANCE times its error variance, which is at least
# LEAST_DOUBT of kriging's.
CLEARANCE, LEAST_DOUBT = 10.0, 0.1
BLOCKS = 8
# Each sensor is judged against neighbours that are being corrected too, so full steps would overshoot.
STEP = 0.6


def _fading(trust: Floats, ages: Floats, span: float) -> Floats:
    weights = trust / (1 + ages / span) ** 2
    return weights / weights.sum(axis=1, keepdims=True)


class Sensors:
    """anomaly = field + `offset`, with white, fast and slow `noise` variances beyond the network's usual."""

    def __init__(self, count: int) -> None:
        self.offset, self.noise = np.zeros(count), np.zeros((count, 3))
        # Each sensor's fast and slow squared errors, over the variance that the model expects.
        self._surprise = np.full((count, 2), np.nan)

    def review(
        self,
        sites: Ints,
        model: Covariance,
        network: Network,
        anomalies: Anomalies,
        rows: Ints,
        ages: Floats,
        span: int,
    ) -> None:
        """Update these sites from the corrected `anomalies`, at rows whose ages are in time scales.

        Fast noise is judged from changes over `span` steps, which a drifting offset does not disturb.
        """
        targets = target_points(network.xy[sites, None], 0, -1)
        sets = ConditioningSets.solve(
            model, network, targets, *choose(model, network, targets, sites, SET_SIZE)
        )

        def errors_at(rows: Ints) -> tuple[Floats, Floats]:
            readings, variance = sets.read(anomalies, rows)
            errors = anomalies.at(rows, sites).T - sets.estimate(readings)
            return np.nan_to_num(errors), np.where(np.isnan(errors), 0.0, sets.variance / variance[..., 0])

        (errors, trust), (earlier, earlier_trust) = errors_at(rows), errors_at(np.maximum(rows - span, 0))
        enough = np.count_nonzero(trust * earlier_trust, axis=1) >= 2 * BLOCKS
        if not enough.any():
            return
        sites, errors, earlier, trust, both, usual = (
            part[enough] for part in (sites, errors, earlier, trust, trust * earlier_trust, sets.variance)
        )
        self._review_offsets(sites, errors, _fading(trust, ages, OFFSET_SPAN), usual[:, 0])
        fast = np.sum(_fading(both, ages, FAST_SPAN) * (errors - earlier) ** 2, axis=1) / 2
        slow = np.sum(_fading(trust, ages, SLOW_SPAN) * errors, axis=1) ** 2
        self._review_noise(sites, np.column_stack([fast, slow]), usual)

    def _review_offsets(self, sites: Ints, errors: Floats, weights: Floats, usual: Floats) -> None:
        """An offset counts only as far as it stands clear of its error, found from blocks of time."""
        bias = np.sum(weights * errors, axis=1)
        edges = np.linspace(0, errors.shape[1], BLOCKS, endpoint=False).astype(int)
        blocks = np.add.reduceat(weights * (errors - bias[:, None]), edges, axis=1)
        doubt = np.sum(blocks**2, axis=1) + LEAST_DOUBT * usual
        offset = self.offset[sites] + bias
        self.offset[sites] += STEP * (offset**3 / (offset**2 + CLEARANCE * doubt) - self.offset[sites])

    def _review_noise(self, sites: Ints, squares: Floats, usual: Floats) -> None:
        """Only what clearly exceeds the network's median surprise is put down to the sensor."""
        self._surprise[sites] = squares / usual
        normal = np.nanmedian(self._surprise, axis=0) * TOLERANCE
        fast, slow = np.maximum(squares - normal * usual, 0).T
        self.noise[sites] += STEP * (np.column_stack([fast / 2, fast / 2, slow]) - self.noise[sites])
