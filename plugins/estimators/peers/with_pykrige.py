"""The `pykrige` peer."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import benchbed

from .peer import LEAST_NUGGET, Candidate, Peer, spread_over

MODELS = ("exponential", "spherical", "gaussian")
LARGEST_GLOBAL, NEIGHBOURS = 256, 40
# PyKrige fits one frame at a time.
FITTED_FRAMES = 5


class PyKrige(Peer):
    """Spatial ordinary kriging by PyKrige, with the best of its own variogram fits."""

    library = "pykrige"
    traits = benchbed.Traits(max_sites=2000, label="peer")

    def _fits(self, places: NDArray, frames: NDArray) -> Iterator[Candidate]:
        # The frames that vary most weigh most in the scores.
        lively = frames[np.nanvar(frames, axis=1) >= np.median(np.nanvar(frames, axis=1))]
        for model in MODELS:
            fits = []
            for frame in spread_over(lively, FITTED_FRAMES):
                present = np.isfinite(frame)
                try:
                    with np.errstate(all="ignore"):
                        kriging = self.module_.OrdinaryKriging(
                            *places[present].T, frame[present], model, nlags=15, weight=True
                        )
                except ValueError:
                    continue  # Its optimiser refuses a variogram with a single bin.
                fits.append(kriging.variogram_model_parameters)
            if not fits:
                continue
            sill, reach, nugget = np.median(fits, axis=0)
            # A fit to binned distances says little about the nugget, so cross-validation gets a choice.
            for noise in (nugget, 0.0, 0.02 * sill, 0.1 * sill):
                parameters = [sill, reach, max(noise, LEAST_NUGGET * (sill + nugget))]
                yield Candidate((model, parameters), partial(kriging.variogram_function, parameters))

    def _default(self) -> Any:
        return "exponential", [1.0, 1.0, LEAST_NUGGET]

    def _krige(self, places: NDArray, readings: NDArray, targets: NDArray) -> tuple[NDArray, NDArray]:
        model, parameters = self.model_
        given = dict(zip(("psill", "range", "nugget"), map(float, parameters), strict=True))
        kriging = self.module_.OrdinaryKriging(*places.T, readings, model, given, nlags=1)
        options = {"backend": "C", "n_closest_points": NEIGHBOURS} if len(places) > LARGEST_GLOBAL else {}
        mean, variance = kriging.execute("points", *targets.T, **options)
        return np.asarray(mean), np.asarray(variance)
