"""The `gstools` peer."""

import warnings
from collections.abc import Iterator
from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeWarning
from scipy.spatial.distance import pdist

import benchbed

from .peer import LEAST_NUGGET, Candidate, Peer, spread_over

MODELS = ("Exponential", "Spherical", "Gaussian")
BINS = 15
MOST_PAIRS = 3_000_000


class GsTools(Peer):
    """Spatial ordinary kriging by GSTools, with the best of its fits to the history's pooled variogram."""

    library = "gstools"
    # It has no moving window, so a map costs sites² for every target.
    traits = benchbed.Traits(max_sites=256, label="peer")

    def _fits(self, places: NDArray, frames: NDArray) -> Iterator[Candidate]:
        distances = pdist(places)
        # Bins widen with distance, as the short ones decide the weights.
        edges = np.geomspace(
            0.99 * np.quantile(distances, 0.002), 1.01 * np.quantile(distances, 0.7), BINS + 1
        )
        frames = spread_over(frames, max(1, MOST_PAIRS // len(distances)))
        centres, semivariances, pairs = self.module_.vario_estimate(
            places.T, frames, edges, return_counts=True
        )
        filled = pairs > 0
        if filled.sum() < 3 or not semivariances.any():
            return
        centres, semivariances = centres[filled], semivariances[filled]
        weights = np.sqrt(pairs[filled]) / centres
        for name in MODELS:
            model = getattr(self.module_, name)(dim=2)
            model.set_arg_bounds(check_args=False, len_scale=[1e-6, 10.0], var=[1e-6, 1e3])
            try:
                with warnings.catch_warnings(action="ignore", category=OptimizeWarning):
                    model.fit_variogram(centres, semivariances, weights=weights / weights.max())
            except (RuntimeError, ValueError):
                continue  # It did not converge; another model may.
            # A fit to binned distances says little about the nugget, so cross-validation gets a choice.
            for nugget in (model.nugget, 0.0, 0.02 * model.var, 0.1 * model.var):
                trial = deepcopy(model)
                trial.nugget = max(nugget, LEAST_NUGGET * model.sill)
                yield Candidate(trial, trial.variogram)

    def _default(self) -> Any:
        return self.module_.Exponential(dim=2, len_scale=1 / 3, nugget=LEAST_NUGGET)

    def _krige(self, places: NDArray, readings: NDArray, targets: NDArray) -> tuple[NDArray, NDArray]:
        kriging = self.module_.krige.Ordinary(self.model_, places.T, readings, exact=True, pseudo_inv=False)
        return kriging(targets.T, store=False)
