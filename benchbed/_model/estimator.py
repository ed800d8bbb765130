"""What the host expects of an estimator."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .arrays import Array, Observations, Prediction, Query


class Estimator(Protocol):
    def fit(self, history: Observations) -> object: ...

    def predict(self, recent: Observations, query: Query) -> Prediction: ...


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What an estimator needs and can do, declared as its attribute `traits`.

    needs: covariates that it cannot do without.
    min_sites, max_sites: the networks that it takes; others show as n/a.
    observed_only: it predicts only where there is a sensor.
    label: a few words shown beside its name on every board, such as "reconstruction".
    shaped_by: the real sources whose scores its author saw while designing it. Boards mark them.
    on_request: it runs only where a scenario or the user names it, as for a large download.
    """

    needs: tuple[str, ...] = ()
    min_sites: int = 1
    max_sites: int | None = None
    observed_only: bool = False
    label: str = ""
    shaped_by: tuple[str, ...] = ()
    on_request: bool = False


def traits_of(estimator: Any) -> Traits:
    traits = getattr(estimator, "traits", None)
    return traits if isinstance(traits, Traits) else Traits()


def unmet_need(traits: Traits, history: Observations) -> str | None:
    """Why an estimator with these traits cannot take this network, if it cannot."""
    sites = len(history.xy)
    if sites < traits.min_sites:
        return f"needs at least {traits.min_sites} sites"
    if traits.max_sites is not None and sites > traits.max_sites:
        return f"takes at most {traits.max_sites} sites"
    missing = [name for name in traits.needs if name not in history.covariates]
    return f"needs the covariate '{missing[0]}'" if missing else None


def prediction_fault(prediction: object, query: Query) -> str | None:
    """What is wrong with an estimator's answer, if anything."""
    if not isinstance(prediction, Prediction):
        return f"predict returned {type(prediction).__name__}; return a benchbed.Prediction"
    shape = (len(query.leads), len(query.xy))
    parts: list[tuple[str, Array, tuple[int, ...]]] = [("mean", prediction.mean, shape)]
    if prediction.std is not None:
        parts.append(("std", prediction.std, shape))
    parts += [(f"quantile {p:g}", rows, shape) for p, rows in (prediction.quantiles or {}).items()]
    if prediction.samples is not None:
        parts.append(("samples", prediction.samples, (*prediction.samples.shape[:1], *shape)))
    for name, array, expected in parts:
        if array.shape != expected:
            return f"{name} has shape {array.shape}; (leads, targets) asks for {expected}"
        if not np.isfinite(array).all():
            return f"{name} holds NaN or infinity; give a finite fallback for every target"
    if prediction.std is not None and (prediction.std < 0).any():
        return "std is negative"
    if prediction.samples is not None and len(prediction.samples) < 2:
        return "samples holds fewer than two trajectories"
    if prediction.quantiles is not None:
        if len(prediction.quantiles) < 2 or not all(0 < p < 1 for p in prediction.quantiles):
            return "quantiles needs two or more levels, each between 0 and 1"
        stacked = np.stack(list(prediction.quantiles.values()))
        if (np.diff(stacked, axis=0) < -1e-9 * np.abs(stacked).max(initial=0.0)).any():
            return "quantiles cross; sort them so that they rise with the level"
    return None
