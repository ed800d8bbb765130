"""The compiled loop that condenses a conditioning set into the few numbers that the stack learns from."""

import benchbed

from .kernels import COMPILED, Floats

# Columns of a summary: kriging's estimate, other estimates less it, then measures of variability.
BASE, CORRECTIONS, VARIABILITY, COLUMNS = 0, slice(1, 11), slice(11, 16), 16
# These two are left to the caller.
NETWORK_MEAN, NETWORK_VARIANCE = 3, 14


@benchbed.kernel(**COMPILED)
def fill_summaries(readings: Floats, weights: Floats, bends: Floats, out: Floats) -> None:
    """Readings (groups, 2 rows, size) and weights (groups, targets, size) give (rows, groups, targets, :).

    The second half of the rows are the same conditioning sets a little earlier.
    bends: three levels. Averaging |reading - level| in place of the readings shows what averaging on a
    curved scale would change, so the stack can learn a transform for a bounded or two-humped quantity.
    """
    rows, groups, targets, _ = out.shape
    size = readings.shape[2]
    for g in range(groups):
        for t in range(targets):
            for n in range(rows):
                base = smooth = sharp = past = power = moved = stirred = 0.0
                total, squares = 1e-12, 1e-24
                for j in range(size):
                    w, x, before = weights[g, t, j], readings[g, n, j], readings[g, rows + n, j]
                    share, change = w * (w > 0), (x - before) * (x - before)
                    total += share
                    squares += share * share
                    base += w * x
                    smooth += share * x
                    sharp += share * share * x
                    past += w * before
                    power += share * x * x
                    moved += share * change
                    stirred += change
                smooth /= total
                row = out[n, g, t]
                row[0], row[1], row[2], row[4] = base, smooth - base, sharp / squares - base, past - base
                for k in range(len(bends)):
                    averaged = kriged = 0.0
                    for j in range(size):
                        w, bent = weights[g, t, j], abs(readings[g, n, j] - bends[k])
                        averaged += w * (w > 0) * bent
                        kriged += w * bent
                    row[5 + 2 * k] = averaged / total - abs(smooth - bends[k])
                    row[6 + 2 * k] = kriged - abs(base - bends[k])
                row[11], row[12] = abs(power / total - smooth * smooth), moved / total
                row[13], row[15] = stirred / size, (smooth - base) * (smooth - base)
