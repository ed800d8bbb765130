"""The compiled loop that condenses a stencil's readings into the few numbers that the stack learns from."""

import numpy as np

import benchbed

from .kernels import Floats

# Columns of a summary: kriging's estimate, rival estimates less it, then signs of unrest.
BASE, RIVALS, UNREST, COLUMNS = 0, slice(1, 11), slice(11, 16), 16


@benchbed.kernel(fastmath=True)
def fill_summaries(
    readings: Floats, earlier: Floats, weights: Floats, frames: Floats, bends: Floats, out: Floats
) -> None:
    """(groups, rows, size) readings and (groups, targets, size) weights give (rows, groups, targets, COLUMNS).

    earlier: the same stencils a little earlier. frames: (rows, 2), the network's mean and variance.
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
                row[3], row[4] = frames[n, 0] - base, past - base
                for k in range(3):
                    averaged = kriged = 0.0
                    for j in range(size):
                        averaged += max(w[j], 0.0) * abs(x[j] - bends[k])
                        kriged += w[j] * abs(x[j] - bends[k])
                    row[5 + 2 * k] = averaged / total - abs(smooth - bends[k])
                    row[6 + 2 * k] = kriged - abs(base - bends[k])
                row[11], row[12] = max(power / total - smooth * smooth, 0.0), moved / total
                row[13], row[14], row[15] = stirred / size, frames[n, 1], (smooth - base) ** 2


def summarise(readings: Floats, earlier: Floats, weights: Floats, frame: Floats, bends: Floats) -> Floats:
    """(rows, groups × targets, COLUMNS). `frame` (rows, sites) is the whole network at each issue."""
    present = ~np.isnan(frame)
    known, frame = np.maximum(present.sum(axis=1), 1), np.where(present, frame, 0.0)
    frames = np.empty((len(frame), 2))
    frames[:, 0] = frame.sum(axis=1) / known
    frames[:, 1] = np.maximum((frame * frame).sum(axis=1) / known - frames[:, 0] ** 2, 0)
    out = np.empty((len(frame), *weights.shape[:2], COLUMNS))
    fill_summaries(readings, earlier, weights, frames, bends, out)
    return out.reshape(len(frame), -1, COLUMNS)
