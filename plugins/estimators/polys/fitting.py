"""Fits PolyS to an experimental variogram: C_FS, six K's per lag, a cubic through each, then all at once."""

from dataclasses import asdict, fields, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import comb

from ...numerics.readings import SAME_PLACE, Array
from ...numerics.upwind_kriging.cross_validation import Trials
from ...numerics.upwind_kriging.estimator import Candidate
from ...numerics.upwind_kriging.experimental_variogram import Semivariances
from ...numerics.upwind_kriging.training import Training
from ...numerics.upwind_kriging.variogram_fit import Dip, Range, Values, absolute_error, search
from .variogram import PolyVariogram, Symmetric, along_and_across, monomials

SYMMETRIC = tuple(field.name for field in fields(Symmetric))
_RIDGE = [f"k{term}_{part}" for term in range(1, 7) for part in range(4)]
_FLAT = dict.fromkeys(_RIDGE, 0.0)
# The search holds each cubic in Bernstein form, whose coefficients are of one size, unlike those of powers.
_BERNSTEIN_TO_POWERS = np.array(
    [[comb(3, i) * comb(3 - i, 3 - p) * (-1) ** ((p - i) % 2) for p in (3, 2, 1, 0)] for i in range(4)]
)
# A cap 1 − (h/r)² is nearest to a Gaussian bump when r is about this many of the bump's widths.
_CAP_RADIUS = 1.3
_CAP_LIFETIMES = (1.0, 0.3)
_GUIDE_SHARE = 0.2
_RIDGE_SHARES = (1.0, 0.5, 0.2)
_LOADINGS = (0.03, 0.1, 0.3, 1.0, 3.0)
# A ridge that leaves more of the systems indefinite than this adds little but the cost of solving them twice.
_MOST_INDEFINITE = 0.25


def fit_as_published(training: Training, fixed: Values) -> PolyVariogram:
    """C_FS, the six K's of each lag, and a cubic through each K."""
    space, best, downwind = _fit_symmetric(training, fixed)
    if downwind:
        ridges = [space.lag_by_lag(best, space.cap(best, lasting)) for lasting in _CAP_LIFETIMES]
        best = min(
            (_with_ridge(best, ridge) for ridge in ridges),
            key=lambda values: round(absolute_error(space.model(values, space.table), space.table), 9),
        )
    return space.variogram(best)


def fit_variogram(training: Training, fixed: Values) -> PolyVariogram:
    """The same, then all parameters at once."""
    space, symmetric, downwind = _fit_symmetric(training, fixed)
    if not downwind:
        return space.variogram(symmetric)
    if not space.table.dense:
        space.table = _with_guide(space.table, space.dip)
    caps = [space.cap(symmetric, lasting) for lasting in _CAP_LIFETIMES]
    ridges = [*caps, *(space.lag_by_lag(symmetric, cap) for cap in caps)]
    starts = [_with_ridge(symmetric, ridge) for ridge in ridges]
    return space.variogram(
        search(space.model, space.table, space.ranges, starts, fixed, exact_slopes=space.ridge_slopes)
    )


def _fit_symmetric(training: Training, fixed: Values) -> tuple["_Space", dict[str, float], bool]:
    """C_FS from the semivariances that are not downwind, and whether any are."""
    dip, table = training.dips[0], training.table
    # From here on the table's winds are the shadows' velocities.
    table = replace(table, winds=dip.gain * table.winds)
    space = _Space(table, dip)
    along, _ = along_and_across(table.offsets[:, 0], table.offsets[:, 1], table.lags, table.winds)
    downwind = along > SAME_PLACE
    starts = [
        space.symmetric_start(alpha, beta, lifetime) | _FLAT
        for alpha, beta in ((0.5, 0.2), (0.9, 0.8))
        for lifetime in (0.1 * dip.lifetime, dip.lifetime)
    ]
    best = search(space.without_ridge, table.select(~downwind), space.ranges, starts, _FLAT | dict(fixed))
    return space, best, bool(downwind.any())


def _with_ridge(symmetric: Values, ridge: Array) -> dict[str, float]:
    return {**symmetric, **dict(zip(_RIDGE, ridge.ravel(), strict=True))}


def refine_symmetric(start: PolyVariogram, tried: Trials, training: Training, fixed: Values) -> PolyVariogram:
    """For a variogram with no ridge, which is always positive definite."""

    def variogram(values: Values) -> PolyVariogram:
        return replace(start, sill=values["sill"], symmetric=_symmetric(values))

    def build(values: Values) -> Candidate:
        return partial(variogram(values).covariance, wind=np.zeros(2)), 0.0

    space = _Space(training.table, training.dips[0])
    ranges = {name: space.ranges[name] for name in SYMMETRIC}
    ranges |= {"sill": Range(0.01 * space.sill, 10 * space.sill), "nu": Range(1e-4, 0.99)}
    return variogram(tried.refine(build, ranges, asdict(start.symmetric) | {"sill": start.sill}, fixed))


def choose_ridge(
    fitted: PolyVariogram, fallback: PolyVariogram, tried: Trials, training: Training, fixed: Values
) -> tuple[PolyVariogram, float]:
    """The share of the ridge (the paper's λ) and the loading that krige best; it may be no ridge at all."""
    wind = training.table.winds[0]
    safe = tried.squared_errors((partial(fallback.covariance, wind=wind), 0.0))
    best, least = (fallback, 0.0), np.nansum(safe)
    for share in _RIDGE_SHARES if fitted.cubics.any() else ():
        variogram = replace(fitted, cubics=share * fitted.cubics)
        for loading in [fixed["loading"]] if "loading" in fixed else _LOADINGS:
            errors = tried.squared_errors((partial(variogram.covariance, wind=wind), loading * fitted.sill))
            indefinite = np.isnan(errors[tried.numbers]).mean()
            total = np.nansum(np.where(np.isnan(errors), safe, errors))
            if total < least and indefinite <= _MOST_INDEFINITE:
                best, least = (variogram, loading), total
    return best


def _with_guide(table: Semivariances, dip: Dip) -> Semivariances:
    """Sensor pairs leave most offsets unseen, and a polynomial does as it likes there.

    Lightly weighted entries read off the round dip keep it in shape between them.
    """
    wind = table.winds[np.hypot(*table.winds.T).argmax()]
    around = dip.width * np.linspace(-2.5, 2.5, 11)
    east, north, lags = (part.ravel() for part in np.meshgrid(around, around, np.unique(table.lags)[1:]))
    guide = {
        "offsets": np.column_stack([east, north]) + lags[:, None] * wind,
        "lags": lags,
        "winds": np.tile(wind, (len(lags), 1)),
        "values": -table.variance * np.expm1(-(east**2 + north**2) / dip.width**2 - lags / dip.lifetime),
        "weights": np.full(len(lags), _GUIDE_SHARE * table.weights.sum() / len(lags)),
    }
    columns: dict[str, Any] = {name: np.concatenate([getattr(table, name), guide[name]]) for name in guide}
    return replace(table, **columns)


class _Space:
    """The parameters as searched. A ridge is (6, 4), in units of the cap's radius and the horizon."""

    def __init__(self, table: Semivariances, dip: Dip) -> None:
        self.table, self.dip = table, dip
        self.sill, self.horizon = table.variance or 1.0, table.lags.max(initial=table.step)
        self.reach = np.hypot(*table.offsets.T).max(initial=table.spacing) + SAME_PLACE
        self.radius = _CAP_RADIUS * dip.width
        self.ranges = {
            "sill": Range(0.1 * self.sill, 10 * self.sill, self.sill),
            "nu": Range(0, 0.99, 1),
            "a": Range(1e-14, 1e4),
            "c": Range(0.01 / self.reach, 50 / table.spacing),
            "alpha": Range(0.05, 1, 1),
            "beta": Range(0, 1, 1),
        } | dict.fromkeys(_RIDGE, Range(-np.inf, np.inf, 1))

    def variogram(self, values: Values) -> PolyVariogram:
        ridge = np.reshape([values[name] for name in _RIDGE], (6, 4))
        units = np.outer(self.radius ** np.array([1, 1, 2, 2, 2, 0]), self.horizon ** np.arange(3, -1, -1))
        cubics = ridge @ _BERNSTEIN_TO_POWERS / units
        return PolyVariogram(
            values["sill"], _symmetric(values), cubics, self.horizon, self.reach, self.dip.gain
        )

    def model(self, values: Values, table: Semivariances) -> Array:
        variogram = replace(self.variogram(values), gain=1.0)
        return variogram(table.offsets[:, 0], table.offsets[:, 1], table.lags, table.winds)

    def ridge_slopes(self, values: Values, table: Semivariances) -> dict[str, Array]:
        """Exact, because differences across the ridge's edge magnify rounding."""
        fitted, flat = self.model(values, table), self.model(dict(values) | _FLAT, table)
        on_ridge = (fitted > 0) & (fitted < flat)
        along, across = along_and_across(table.offsets[:, 0], table.offsets[:, 1], table.lags, table.winds)
        terms = -values["sill"] * on_ridge * monomials(along / self.radius, across / self.radius).T
        slopes = terms[:, None] * self._basis(table.lags).T
        return dict(zip(_RIDGE, slopes.reshape(len(_RIDGE), -1), strict=True))

    def without_ridge(self, values: Values, table: Semivariances) -> Array:
        return values["sill"] * (1 - _symmetric(values)(np.hypot(*table.offsets.T), table.lags))

    def symmetric_start(self, alpha: float, beta: float, lifetime: float) -> dict[str, float]:
        rates = {"a": lifetime ** (-2 * alpha), "c": 1 / self.dip.width}
        return {"sill": self.sill, "nu": 0.02, "alpha": alpha, "beta": beta} | rates

    def cap(self, symmetric: Values, lasting: float) -> Array:
        """The ridge that is a paraboloid over the moving dip, and lasts for this share of its lifetime."""
        lags = np.linspace(0, self.horizon, 12)
        travel = np.hypot(*self.table.winds.T).mean() * lags
        height = np.exp(-lags / (lasting * self.dip.lifetime)) - _symmetric(symmetric)(travel, lags)
        centre, ones = travel / self.radius, np.ones(len(lags))
        curve = max(height.mean(), 0.05)
        terms = [
            2 * curve * centre,
            0 * ones,
            0 * ones,
            -curve * ones,
            -curve * ones,
            height - curve * centre**2,
        ]
        return self._cubics_through(lags, np.column_stack(terms))

    def lag_by_lag(self, symmetric: Values, start: Array) -> Array:
        """The published recipe: least absolute error for each lag's six K's, then a cubic through each."""
        table = self.table
        along, across = along_and_across(table.offsets[:, 0], table.offsets[:, 1], table.lags, table.winds)
        terms = monomials(along / self.radius, across / self.radius)
        excess = (self.without_ridge(symmetric, table) - table.values) / symmetric["sill"]
        lags = np.unique(table.lags[table.lags > 0])
        per_lag = self._basis(lags) @ start.T
        for k, lag in zip(per_lag, lags, strict=True):
            rows = (table.lags == lag) & (along > SAME_PLACE)
            x, y, weights = terms[rows], excess[rows], table.weights[rows] / table.weights.mean()
            for _ in range(15):
                # Reweighted least squares where the ridge is above zero, damped as few entries may be.
                error = y - x @ k
                weighted = x.T * (weights * (x @ k > 0) / np.maximum(np.abs(error), 0.01))
                k += np.linalg.solve(weighted @ x + np.eye(6), weighted @ error)
        return self._cubics_through(lags, per_lag)

    def _basis(self, lags: Array) -> Array:
        return np.vander(lags / self.horizon, 4) @ _BERNSTEIN_TO_POWERS.T

    def _cubics_through(self, lags: Array, terms: Array) -> Array:
        return np.linalg.lstsq(self._basis(lags), terms)[0].T


def _symmetric(values: Values) -> Symmetric:
    return Symmetric(*(values[name] for name in SYMMETRIC))
