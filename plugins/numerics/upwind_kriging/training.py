"""What a wind-dependent variogram is fitted on: which record, and which wind."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

import benchbed

from ..motion import estimate_motion
from ..readings import Array
from ..series import mean_of_present
from .experimental_variogram import Semivariances, semivariances
from .variogram_fit import Dip, likely_dips

# Shadows may run several times faster than the wind near the ground. A vane may report where it comes from.
_ANEMOMETER_GAINS = np.outer([1, -1], np.geomspace(0.25, 16, 25)).ravel().tolist()
_MOTION_GAINS = (0.8, 1.0, 1.25)


@dataclass(frozen=True)
class Training:
    """table, dips: the experimental variogram, and starts for a fit to it, best first.
    wind: the latest one known. measured: it comes from an anemometer, and may change.
    exact: the wind is the shadows' own velocity, as the user gave it. note: why there is no wind.
    """

    table: Semivariances
    dips: list[Dip]
    wind: Array
    measured: bool
    exact: bool
    note: str

    @property
    def steady_wind(self) -> Array | None:
        """The wind under which all of the table was measured, if there is one."""
        winds = np.unique(self.table.winds, axis=0)
        return winds[0] if len(winds) == 1 else None


def anemometer_wind(record: benchbed.Observations, seconds: float) -> Array | None:
    """The mean over the `seconds` up to its last reading; None if it has none."""
    winds = record.covariates.get("wind", np.full((len(record.times), 2), np.nan))
    known = np.isfinite(winds).all(axis=1)
    times = record.times[known]
    return mean_of_present(winds[known][times >= times[-1] - seconds]) if len(times) else None


def training(history: benchbed.Observations, velocity: Sequence[float] | None, starts: int) -> Training:
    """With an anemometer, the training field if it has one too; else the sensors and their cloud motion."""
    field = history.training_field
    if velocity is None and _has_anemometer(history):
        record = field if field is not None and _has_anemometer(field) else history
        table = semivariances(record.xy, record.times, record.values, record.covariates["wind"])
        wind = anemometer_wind(history, table.lags.max(initial=0.0))
        assert wind is not None
        return Training(*_focused(table, _ANEMOMETER_GAINS, starts), wind, True, False, "")
    if velocity is None:
        motion = estimate_motion(history)
        wind, note = motion.velocity, motion.note
    else:
        wind, note = np.array(velocity, dtype=float), ""
    exact = velocity is not None or not wind.any()
    table = semivariances(history.xy, history.times, history.values, np.tile(wind, (len(history.times), 1)))
    return Training(*_focused(table, (1.0,) if exact else _MOTION_GAINS, starts), wind, False, exact, note)


def _focused(table: Semivariances, gains: Sequence[float], starts: int) -> tuple[Semivariances, list[Dip]]:
    """The table, weighted toward the clouds' path as a grid's offsets already are, and its dips.

    Pairs multiply with the square of their distance from that path, while kriging leans on the nearest.
    """
    dips = likely_dips(table, gains, starts)
    if table.dense:
        return table, dips
    off_path = np.hypot(*(table.offsets - dips[0].gain * table.winds * table.lags[:, None]).T)
    table = replace(table, weights=table.weights / (1 + off_path / table.spacing) ** 2)
    return table, likely_dips(table, [dip.gain for dip in dips], starts)


def _has_anemometer(record: benchbed.Observations) -> bool:
    """One that only ever reads zero says nothing about the clouds."""
    winds = record.covariates.get("wind", np.zeros((0, 2)))
    return bool(winds[np.isfinite(winds).all(axis=1)].any())
