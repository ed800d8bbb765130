"""Lets an estimator work on the clear-sky index, so that it follows the sun."""

import numpy as np

import benchbed

from .readings import Array, fallback_level, idw, latest_readings

# Below this share of the peak clear-sky value, the index is mostly noise and counts as missing.
_TWILIGHT = 0.05


class Daylight:
    """Converts readings to the clear-sky index, and forecasts back. With no clear sky it changes nothing.

    level: the mean index of the history, for use when no reading is left.
    """

    def __init__(self, history: benchbed.Observations) -> None:
        self._peak = _peak(history)
        index = self.index(history)
        self.level = fallback_level(history)
        if self._peak > 0:
            self.level = float(np.nanmean(index)) if np.isfinite(index).any() else 1.0

    def index(self, observations: benchbed.Observations) -> Array:
        values = np.where(np.isfinite(observations.values), observations.values, np.nan)
        if not self._applies(observations):
            return values
        clear_sky = observations.covariates["clear_sky"].reshape(len(values), -1)
        threshold = _TWILIGHT * max(self._peak, _peak(observations))
        return values / np.where(clear_sky > threshold, clear_sky, np.nan)

    def ahead(self, recent: benchbed.Observations, query: benchbed.Query) -> Array:
        """What an index of 1 means at every lead and target. If not known ahead, its latest value."""
        shape = (len(query.leads), len(query.xy))
        if not self._applies(recent):
            return np.ones(shape)
        ahead = query.covariates.get("clear_sky", np.full(shape, np.nan))
        ahead = np.broadcast_to(ahead[:, None] if ahead.ndim == 1 else ahead, shape)
        if np.isfinite(ahead).all():
            return ahead
        latest = latest_readings(recent.covariates["clear_sky"].reshape(len(recent.times), -1))
        held = idw(recent.xy, np.broadcast_to(latest, len(recent.xy)), query.xy, self._peak)
        return np.where(np.isfinite(ahead), ahead, held)

    def _applies(self, observations: benchbed.Observations) -> bool:
        known = "clear_sky" in observations.covariates and len(observations.times) > 0
        return known and (self._peak > 0 or _peak(observations) > 0)


def _peak(observations: benchbed.Observations) -> float:
    clear_sky = observations.covariates.get("clear_sky", np.zeros(0))
    return float(clear_sky.max(initial=0.0, where=np.isfinite(clear_sky)))
