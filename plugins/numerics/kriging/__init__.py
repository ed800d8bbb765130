"""Local space-time ordinary kriging, with mean and variance, for any covariance written in NumPy.

    def covariance(hx, hy, ht):  # reading minus target, so ht <= 0; the arrays broadcast
        return np.exp(-np.sqrt((hx - 5 * ht) ** 2 + hy**2) / 300 - np.abs(ht) / 200)

    kriging = Kriging(covariance, history.xy, step=10.0, noise=0.01)  # once per model, in fit

    values = regular_window(recent, step=10.0, lags=30)  # (lags, sites), newest row first, NaN if missing
    weights = kriging.weights(values, query.xy, query.leads, count=40)  # cached while the NaNs stay put
    mean, variance = weights.apply(values), weights.variance  # (leads, targets)
    bad = weights.status >= Status.INVALID  # fall back here, and count them

A variogram enters as `sill - γ`. The usual spatial models are fastest as a `Radial`.
There are three ways to choose readings:

- `kriging.weights(..., count, score=None)`: the most covariant, or the highest under `score(hx, hy, ht)`,
  which may return -inf to rule readings out (outside an upwind disc, or too old);
- `kriging.nearest(values, targets, count)`: the nearest in space, from the newest row alone;
- `kriging.solve(neighbours, targets, leads)`: your own, as age * sites + site, padded with -1.

`weights.neighbours` and `weights.coefficients` show what was used. Sensors at one position are averaged.
`Status` says for each target whether its system was exact, damped, not positive definite, or empty; only an
empty one gives NaN. Ties are broken by geometry, so results depend on neither site order nor origin.
"""

from .engine import Kriging
from .radial import CORRELATIONS, Radial
from .weights import Status, Weights
from .window import regular_window

__all__ = ["CORRELATIONS", "Kriging", "Radial", "Status", "Weights", "regular_window"]
