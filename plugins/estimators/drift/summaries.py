"""The compiled loop that condenses a conditioning set's readings into the few numbers that the
stack learns from.
"""

import numpy as np

import benchbed

from .kernels import Floats, Ints

# Columns of a summary: kriging's estimate, alternative estimates less it, then measures of variability.
BASE, ALTERNATIVES, VARIABILITY, COLUMNS = 0, slice(1, 11), slice(11, 16), 16


@benchbed.kernel(fastmath=True)
def fill_summaries(
    readings: Floats, earlier: Floats, weights: Floats, moments: Floats, bends: Floats, out: Floats
) -> None:
    """Readings (groups, rows, size) and weights (groups, targets, size) give (rows, groups, targets, :).

    earlier: the same conditioning sets a little earlier. moments: see `network_moments`.
    bends: three levels. Averaging |reading - level| in place of the readings shows what averaging on a
    curved scale would change, so the stack can learn a transform for a bounded or two-humped quantity.
    """
    groups, rows, size = readings.shape
    for g in range(groups):
        for t in range(weights.shape[1]):
            w, total, squares = weights[g, t], 1e-12, 1e-24
            for j in range(size):
                total += max(w[j], 0.0)
                squares += max(w[j], 0.0) ** 2
            for n in range(rows):
                x, before, row = readings[g, n], earlier[g, n], out[n, g, t]
                base = smooth = sharp = past = power = moved = stirred = 0.0
                for j in range(size):
                    share, change = max(w[j], 0.0), (x[j] - before[j]) ** 2
                    base += w[j] * x[j]
                    smooth += share * x[j]
                    sharp += share * share * x[j]
                    past += w[j] * before[j]
                    power += share * x[j] * x[j]
                    moved += share * change
                    stirred += change
                smooth /= total
                row[0], row[1], row[2] = base, smooth - base, sharp / squares - base
                row[3], row[4] = moments[n, g, 0] - base, past - base
                for k in range(3):
                    averaged = kriged = 0.0
                    for j in range(size):
                        averaged += max(w[j], 0.0) * abs(x[j] - bends[k])
                        kriged += w[j] * abs(x[j] - bends[k])
                    row[5 + 2 * k] = averaged / total - abs(smooth - bends[k])
                    row[6 + 2 * k] = kriged - abs(base - bends[k])
                row[11], row[12] = max(power / total - smooth * smooth, 0.0), moved / total
                row[13], row[14], row[15] = stirred / size, moments[n, g, 1], (smooth - base) ** 2


def network_moments(frame: Floats, hidden: Ints) -> Floats:
    """(rows, groups, 2): the mean and variance of `frame` (rows, sites) without each group's hidden site."""
    powers = np.zeros((3, len(frame), frame.shape[1] + 1))
    present = ~np.isnan(frame)
    powers[0, :, :-1], powers[1, :, :-1] = present, np.where(present, frame, 0.0)
    powers[2] = powers[1] ** 2
    # Site -1, which hides nothing, finds the last column of zeros.
    count, total, squares = powers.sum(axis=2, keepdims=True) - powers[:, :, hidden]
    moments = np.empty((*count.shape, 2))
    moments[..., 0] = total / np.maximum(count, 1)
    moments[..., 1] = np.maximum(squares / np.maximum(count, 1) - moments[..., 0] ** 2, 0)
    return moments
