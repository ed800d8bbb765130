"""The compiled loops: covariances, their slopes, the choice of readings, and filling gaps.

A point is (x, y, time, site), with site -1 where there is no sensor. A row of `structures` is (variance,
velocity x y, shape xx xy yy, velocity spread xx xy yy, decay rate). `local` holds what belongs to one
sensor: (white variance, fast variance, rate, slow variance, rate). A sensor's row of `noise` adds to
those three variances.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import benchbed

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# No assumption about NaN, so that tests for missing readings survive. No kernel allocates or is called from
# C, and leaving out the code for either shortens the compilation.
COMPILED: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
# Added to each candidate's variance, so that one with next to nothing new to say is not chosen.
JITTER = 1e-4


@benchbed.kernel(no_cpython_wrapper=True, **COMPILED)
def _decay(x: float) -> float:
    """exp(-x) for x >= 0. Unlike the C library's, this form runs in vector registers."""
    y = min(x, 32.0) * (-1 / 32)
    tail = (1 / 24) + y * ((1 / 120) + y * ((1 / 720) + y * (1 / 5040)))
    e = 1.0 + y * (1.0 + y * ((1 / 2) + y * ((1 / 6) + y * tail)))
    e *= e
    e *= e
    e *= e
    e *= e
    return e * e


@benchbed.kernel(no_cpython_wrapper=True, **COMPILED)
def _row(
    structures: Floats, local: Floats, noise: Floats, one: Floats, at: int, many: Floats, out: Floats
) -> None:
    """Covariance of column `at` of `one` with every column of `many`."""
    x, y, t, site = one[0, at], one[1, at], one[2, at], one[3, at]
    count = many.shape[1]
    for j in range(count):
        out[j] = 0.0
    for k in range(len(structures)):
        vx, vy, rate = structures[k, 1], structures[k, 2], structures[k, 9]
        axx, axy, ayy = structures[k, 3], structures[k, 4], structures[k, 5]
        bxx, bxy, byy = structures[k, 6], structures[k, 7], structures[k, 8]
        height = structures[k, 0] * np.sqrt(axx * ayy - axy * axy)
        for j in range(count):
            lag = many[2, j] - t
            ux, uy = many[0, j] - x - vx * lag, many[1, j] - y - vy * lag
            xx, xy, yy = axx + bxx * lag * lag, axy + bxy * lag * lag, ayy + byy * lag * lag
            reciprocal = 1.0 / (xx * yy - xy * xy)
            miss = (yy * ux * ux - 2.0 * xy * ux * uy + xx * uy * uy) * reciprocal
            out[j] += height * np.sqrt(reciprocal) * _decay(0.5 * miss + rate * abs(lag))
    if site >= 0:
        s = int(site)
        white, fast, slow = local[0] + noise[s, 0], local[1] + noise[s, 1], local[3] + noise[s, 2]
        for j in range(count):
            if many[3, j] == site:
                lag = abs(many[2, j] - t)
                out[j] += fast * np.exp(-local[2] * lag) + slow * np.exp(-local[4] * lag) + white * (lag == 0)


@benchbed.kernel(**COMPILED)
def fill_covariances(
    structures: Floats, local: Floats, noise: Floats, left: Floats, right: Floats, out: Floats
) -> None:
    """(groups, 4, a) and (groups, 4, b) points give (groups, a, b) covariances."""
    for g in range(len(left)):
        for i in range(left.shape[2]):
            _row(structures, local, noise, left[g], i, right[g], out[g, i])


@benchbed.kernel(**COMPILED)
def fill_slopes(
    structures: Floats, local: Floats, noise: Floats, points: Floats, weights: Floats, out: Floats
) -> None:
    """out[g, i, p] is the derivative of (covariance @ weights)[i] by entry p of `structures`, then
    `local`.
    """
    count = points.shape[2]
    for g in range(len(points)):
        p, w = points[g], weights[g]
        for i in range(count):
            x, y, t, site, slopes = p[0, i], p[1, i], p[2, i], p[3, i], out[g, i]
            for k in range(len(structures)):
                vx, vy, rate = structures[k, 1], structures[k, 2], structures[k, 9]
                axx, axy, ayy = structures[k, 3], structures[k, 4], structures[k, 5]
                bxx, bxy, byy = structures[k, 6], structures[k, 7], structures[k, 8]
                area = axx * ayy - axy * axy
                height = structures[k, 0] * np.sqrt(area)
                total = dvx = dvy = daxx = daxy = dayy = dbxx = dbxy = dbyy = drate = 0.0
                for j in range(count):
                    lag = p[2, j] - t
                    square = lag * lag
                    ux, uy = p[0, j] - x - vx * lag, p[1, j] - y - vy * lag
                    xx, xy, yy = axx + bxx * square, axy + bxy * square, ayy + byy * square
                    reciprocal = 1 / (xx * yy - xy * xy)
                    rx, ry = (yy * ux - xy * uy) * reciprocal, (xx * uy - xy * ux) * reciprocal
                    c = (
                        w[j]
                        * height
                        * np.sqrt(reciprocal)
                        * _decay(0.5 * (rx * ux + ry * uy) + rate * abs(lag))
                    )
                    dxx, dyy = 0.5 * c * (rx * rx - yy * reciprocal), 0.5 * c * (ry * ry - xx * reciprocal)
                    dxy = c * (rx * ry + xy * reciprocal)
                    total += c
                    dvx += c * lag * rx
                    dvy += c * lag * ry
                    daxx += dxx
                    daxy += dxy
                    dayy += dyy
                    dbxx += dxx * square
                    dbxy += dxy * square
                    dbyy += dyy * square
                    drate -= c * abs(lag)
                at = 10 * k
                slopes[at], slopes[at + 1], slopes[at + 2] = total / structures[k, 0], dvx, dvy
                slopes[at + 3] = daxx + 0.5 * total * ayy / area
                slopes[at + 4] = daxy - total * axy / area
                slopes[at + 5] = dayy + 0.5 * total * axx / area
                slopes[at + 6], slopes[at + 7], slopes[at + 8], slopes[at + 9] = dbxx, dbxy, dbyy, drate
            at = 10 * len(structures)
            for j in range(count):
                if site >= 0 and p[3, j] == site:
                    lag = abs(p[2, j] - t)
                    slopes[at] += w[j] if lag == 0 else 0.0
                    for term in range(1, 5, 2):
                        c = w[j] * np.exp(-local[term + 1] * lag)
                        slopes[at + term] += c
                        slopes[at + term + 1] -= c * (local[term] + noise[int(site), (term + 1) // 2]) * lag


@benchbed.kernel(**COMPILED)
def choose_greedily(
    structures: Floats,
    local: Floats,
    noise: Floats,
    targets: Floats,
    candidates: Floats,
    variance: Floats,
    work: Floats,
    chosen: Ints,
) -> None:
    """Take, one by one, the candidate that most lowers the targets' variance given those already taken.

    This is a Cholesky factorisation with that pivot rule. `variance` (groups, candidates) is used up; a
    zero bars a candidate. `work` has a row per choice and target, and one more. `chosen` starts as -1.
    """
    aims, size, count = targets.shape[2], chosen.shape[1], candidates.shape[2]
    gain = work[size + aims]
    for g in range(len(targets)):
        left = variance[g]
        for a in range(aims):
            _row(structures, local, noise, targets[g], a, candidates[g], work[size + a])
        for step in range(size):
            for j in range(count):
                gain[j] = 0.0
            for a in range(aims):
                cross = work[size + a]
                for j in range(count):
                    gain[j] += cross[j] * cross[j] / left[j] if left[j] > JITTER / 2 else 0.0
            best, most = -1, 1e-10
            for j in range(count):
                # The margin settles ties by the candidates' order, not by rounding.
                if gain[j] > most:
                    best, most = j, gain[j] * 1.001
            if best < 0:
                break
            chosen[g, step] = best
            column = work[step]
            _row(structures, local, noise, candidates[g], best, candidates[g], column)
            for earlier in range(step):
                other = work[earlier]
                share = other[best]
                for j in range(count):
                    column[j] -= share * other[j]
            scale = 1.0 / np.sqrt(left[best])
            for j in range(count):
                column[j] *= scale
                left[j] -= column[j] * column[j]
            # A reading may be on offer twice.
            times, sites = candidates[g, 2], candidates[g, 3]
            time, site = times[best], sites[best]
            for j in range(count):
                left[j] *= (times[j] != time) | (sites[j] != site)
            for a in range(aims):
                cross = work[size + a]
                share = cross[best] * scale
                for j in range(count):
                    cross[j] -= share * column[j]


@benchbed.kernel(**COMPILED)
def fill_readings(
    values: Floats,
    shift: Floats,
    gain: Floats,
    rows: Ints,
    sites: Ints,
    lags: Ints,
    precision: Floats,
    weights: Floats,
    gaps: Ints,
    work: Floats,
    out: Floats,
    extra: Floats,
) -> None:
    """Read each conditioning set at each row into `out` (groups, rows, size).

    A missing reading becomes its expectation given the rest of the conditioning set, which makes the
    weighted sum equal to kriging without it.
    `extra` (groups, rows, targets) gains the variance that this adds.
    """
    size = sites.shape[1]
    for g in range(len(sites)):
        for n in range(len(rows)):
            x, missing = out[g, n], 0
            for j in range(size):
                row, site = rows[n] - lags[g, j], sites[g, j]
                x[j] = (
                    0.0
                    if site < 0
                    else (values[row, site] - shift[site]) / gain[site]
                    if row >= 0
                    else np.nan
                )
                if np.isnan(x[j]):
                    x[j], gaps[missing] = 0.0, j
                    missing += 1
            if missing == 0:
                continue
            solved = work[size]
            for a in range(missing):
                for b in range(a + 1):
                    total = precision[g, gaps[a], gaps[b]]
                    for c in range(b):
                        total -= work[a, c] * work[b, c]
                    work[a, b] = total / work[b, b] if b < a else np.sqrt(max(total, 1e-12))
            # One forward solve per target for the variance, and a last one for the readings.
            for target in range(weights.shape[1] + 1):
                for a in range(missing):
                    total = 0.0
                    if target < weights.shape[1]:
                        total = weights[g, target, gaps[a]]
                    else:
                        for j in range(size):
                            total -= precision[g, gaps[a], j] * x[j]
                    for c in range(a):
                        total -= work[a, c] * solved[c]
                    solved[a] = total / work[a, a]
                    if target < weights.shape[1]:
                        extra[g, n, target] += solved[a] * solved[a]
            for a in range(missing - 1, -1, -1):
                total = solved[a]
                for c in range(a + 1, missing):
                    total -= work[c, a] * x[gaps[c]]
                x[gaps[a]] = total / work[a, a]


@benchbed.kernel(**COMPILED)
def invert_in_place(matrices: Floats, pivot_row: Floats) -> None:
    """Gauss-Jordan sweeps of positive definite matrices. At this size LAPACK takes three times as long."""
    size = len(pivot_row)
    for g in range(len(matrices)):
        for k in range(size):
            row = matrices[g, k]
            scale, row[k] = 1 / row[k], 1.0
            for j in range(size):
                pivot_row[j] = row[j] * scale
            for i in range(size):
                other = matrices[g, i]
                factor, other[k] = other[k], 0.0
                for j in range(size):
                    other[j] -= factor * pivot_row[j]
            for j in range(size):
                row[j] = pivot_row[j]


def inverse(matrices: Floats) -> Floats:
    """Of a stack of positive definite matrices."""
    out = np.array(matrices, order="C")
    invert_in_place(out, np.empty(out.shape[1]))
    return out
