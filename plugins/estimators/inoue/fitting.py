"""Steps 3 and 4 of the paper's fit: least squares on the logarithms of measured correlations."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from ...numerics.readings import Array
from ...numerics.series import mean_of_present, thinned
from .covariance import Covariance
from .sample import Sample

# Lower correlations, and negative ones, count as this: they have no usable logarithm.
_FLOOR = 0.02
_OWN_LAGS = np.array([1, 2, 4, 8])
# No cloud lasts for ever. At least this share of the decay that a fixed sensor sees is put down to ageing.
_LEAST_AGEING = 0.02


def fit_covariance(
    sample: Sample, step: float, velocity: tuple[float, float], given: Mapping[str, float]
) -> Covariance:
    """`given` holds the fields of `Covariance` that are fixed."""
    reach = float(np.median(np.linalg.norm(sample.offsets, axis=1))) if len(sample.offsets) else 1000.0
    guess = {
        "sill": sample.variance,
        "a": 1 / reach,
        "b": 1 / reach,
        "phi": 0.0,
        "c": 0.1 / step,
        "nugget": 0.0,
    }
    model = _fit_in_space(sample, Covariance(velocity, **guess | dict(given)), given)
    return model if "c" in given else replace(model, c=_fit_in_time(sample, step, model))


def _logs(correlations: Array) -> Array:
    return -np.log(np.clip(correlations, _FLOOR, 1))


def _precision(correlations: Array) -> Array:
    """About 1 / the standard error of the logarithm of a correlation, capped for those near 1."""
    correlations = np.clip(correlations, _FLOOR, 1)
    return correlations / (1.1 - correlations**2)


def _noise_log(sample: Sample, nugget: float) -> float:
    """What noise adds to −log of every correlation between two different readings."""
    return float(_logs(np.array(1 - nugget / sample.variance))) if sample.variance else 0.0


def _fit_in_space(sample: Sample, model: Covariance, given: Mapping[str, float]) -> Covariance:
    offsets, correlations = sample.simultaneous()
    if len(offsets):
        model = _best_ellipse(sample, offsets, correlations, model, given)
    if "sill" not in given:
        model = replace(model, sill=max(sample.variance - model.nugget, _FLOOR * sample.variance))
    return model


def _best_ellipse(
    sample: Sample, offsets: Array, correlations: Array, model: Covariance, given: Mapping[str, float]
) -> Covariance:
    logs, distance, weights = _logs(correlations), np.linalg.norm(offsets, axis=1), _precision(correlations)
    rate = max((weights**2 * distance) @ logs / np.sum((weights * distance) ** 2), 1e-3 / distance.max())
    # Classes of distance, or a few pairs, tell neither the shape of the ellipse nor the noise.
    circular, few = sample.pooled or len(offsets) < 6, len(offsets) < 6
    held = {*given, *(["nugget"] if few else []), *(["phi"] if circular else [])}
    if circular:
        rate = given.get("a", given.get("b", rate))
        held |= {"b", "a"} if {"a", "b"} & {*given} else {"b"}
    free = [name for name in ("a", "b", "phi", "nugget") if name not in held]

    def candidate(numbers: Array) -> Covariance:
        fields = {"a": 0.0, "b": 0.0, "phi": 0.0, "nugget": 0.0} | dict(
            zip(free, numbers.tolist(), strict=True)
        )
        fields["a"] = float(rate * np.exp(fields["a"]))
        fields["b"] = fields["a"] if circular else float(rate * np.exp(fields["b"]))
        fields["nugget"] *= sample.variance
        changes: dict[str, Any] = fields | dict(given)
        return replace(model, **changes)

    def modelled_logs(trial: Covariance) -> Array:
        return trial.exponent(offsets[:, 0], offsets[:, 1], 0.0) + _noise_log(sample, trial.nugget)

    def misfit(numbers: Array) -> Array:
        trial = candidate(numbers)
        # A faint pull toward a circle settles the axis that sensors on a line cannot see.
        return np.append(weights * (modelled_logs(trial) - logs), 0.02 * np.log(trial.a / trial.b))

    if not free:
        return candidate(np.empty(0))
    limits = {"a": (-5, 5), "b": (-5, 5), "phi": (-np.inf, np.inf), "nugget": (0, 0.9)}
    bounds = np.transpose([limits[name] for name in free])
    angles = np.arange(4) * np.pi / 4 if "phi" in free else [0.0]
    starts = [[{"a": 0.2, "b": -0.2, "phi": phi, "nugget": 0.01}[name] for name in free] for phi in angles]
    best = min((least_squares(misfit, start, bounds=bounds) for start in starts), key=lambda fit: fit.cost)
    # Measured weights favour pairs that correlate well by chance, so weigh once more, by the model.
    weights = _precision(np.exp(-modelled_logs(candidate(best.x))))
    fitted = candidate(least_squares(misfit, best.x, bounds=bounds).x)
    if fitted.a < fitted.b and {"a", "b", "phi"} <= {*free}:
        # The same ellipse, written as in the paper with a ≥ b.
        fitted = replace(fitted, a=fitted.b, b=fitted.a, phi=fitted.phi + np.pi / 2)
    return fitted if "phi" in given else replace(fitted, phi=fitted.phi % np.pi)


def _fit_in_time(sample: Sample, step: float, model: Covariance) -> float:
    """c: the decay that is left once the drift is accounted for."""
    if not len(sample.xy):
        return model.c
    frozen, drift = replace(model, c=0.0), np.array(model.scaled(*model.velocity))
    # Each sensor with its own past, and each pair at the delay that brings their clouds nearest.
    sites = thinned(np.arange(len(sample.xy)), 100)
    first = second = np.tile(sites, len(_OWN_LAGS))
    lags = np.repeat(_OWN_LAGS, len(sites))
    if drift.any():
        nearest = drift @ np.array(model.scaled(*sample.offsets.T)) / (drift @ drift * step)
        first, second = np.r_[first, sample.first], np.r_[second, sample.second]
        lags = np.r_[lags, np.rint(np.clip(nearest, -1e9, 1e9)).astype(int)]
    correlations = sample.correlations(first, second, lags)
    if sample.pooled:
        own = slice(len(_OWN_LAGS) * len(sites))
        means = mean_of_present(correlations[own].reshape(len(_OWN_LAGS), -1), axis=1)
        correlations[own] = np.repeat(means, len(sites))
    used = np.isfinite(correlations) & (lags != 0)
    if not used.any():
        return model.c
    (hx, hy), delays = (sample.xy[second] - sample.xy[first])[used].T, lags[used] * step
    explained = frozen.exponent(hx, hy, delays) + _noise_log(sample, model.nugget)
    left, ages = _logs(correlations[used]) - explained, np.abs(delays)
    least = max(_LEAST_AGEING * float(np.linalg.norm(drift)), 1e-4 / step)
    weights = _precision(correlations[used]) ** 2
    for _ in range(3):
        c = max(float((weights * ages) @ left / (weights @ ages**2)), least)
        weights = _precision(np.exp(-explained - c * ages)) ** 2
    return c
