"""Turns what the estimator worked on back into the units of the readings."""

import re

import numpy as np

from .._model.arrays import Array
from .._model.dataset import Dataset
from .._protocol.conditioning import BY_SIZE
from .._protocol.views import nearest_sites
from .job import sensor_at
from .places import Places
from .schedule import Schedule


class Scale:
    """A place with no PV system has no output in watts. It gets the output for a unit of size.

    adds_up: the places' values make a total.
    """

    def __init__(self, dataset: Dataset, schedule: Schedule, places: Places) -> None:
        self._schedule, self._places, self._dataset = schedule, places, dataset
        record = dataset.observations
        self.nearest = np.arange(len(record.xy)) if places.at_sites else nearest_sites(record.xy, places.xy)
        self._capacity = record.covariates["capacity"][-1] if "capacity" in record.covariates else None
        at_systems = places.capacities is None and (sensor_at(record.xy, places.xy) >= 0).all()
        self._elsewhere = schedule.normalise in BY_SIZE and not at_systems
        self.quantity, self.unit = dataset.quantity, dataset.unit
        worked_on = {
            "envelope": "each system's share of its clear-day output",
            "capacity": "output per capacity",
        }
        self.notes = []
        if self._elsewhere and places.capacities is None:
            if self._capacity is None:
                self.quantity, self.unit = "share of clear-day output", ""
            else:
                size = dataset.facts.get("capacity_unit")
                self.quantity, self.unit = (
                    f"{self.quantity} per capacity",
                    f"{self.unit}/{size}" * bool(size and self.unit),
                )
            self.notes.append(
                f"No system's size is known at these places, so results are given as {self.quantity}"
                f"{f', in {self.unit}' * bool(self.unit)}. For the readings' units, give capacities in both "
                "--sites and --points."
            )
        elif schedule.normalise != "none":
            what = worked_on.get(schedule.normalise, f"the {schedule.normalise}")
            self.notes.append(f"The estimator worked on {what}; results are in the readings' units.")
        power = dataset.family == "pv-power" or self._capacity is not None
        self.adds_up = (
            len(places.xy) > 1
            and (places.at_sites or (self._elsewhere and places.capacities is not None))
            and bool(
                re.fullmatch(r"[kmg]?w(?:h|att|ac|dc)?s?", dataset.unit.lower())
                or (power and not dataset.unit)
            )
        )

    def restore(self, fields: Array, steps: Array) -> Array:
        """`fields` is (4, leads, places), and `steps` has the step of each lead."""
        schedule, conditioning = self._schedule, self._schedule.conditioning
        factor = self._factor(steps)
        mean, std, *ends = fields
        if schedule.normalise == "cloud-factor":
            # It falls as the irradiance rises, which swaps the ends.
            mean, ends = 1 - mean, [1 - end for end in ends[::-1]]
        restored = np.stack([mean, std, *ends]) * factor
        if schedule.normalise in ("none", "capacity") or (self._elsewhere and self._capacity is None):
            # With no clear day to scale by, an estimator that never sees the night cannot speak for it.
            restored[:, conditioning.at_night(steps, self.nearest)] = np.nan
        sun = schedule.timeline.record.covariates.get("extraterrestrial")
        if self._dataset.family == "pv-power" and sun is not None:
            down = sun[steps].reshape(len(steps), -1) <= 0
            restored[:, np.broadcast_to(down[:, self.nearest % down.shape[1]], mean.shape)] = 0
        # The standard error is the one field that the physical range does not bound.
        restored[[0, 2, 3]] = np.clip(restored[[0, 2, 3]], *self._dataset.observations.bounds)
        return restored

    def _factor(self, steps: Array) -> Array | float:
        clear = self._schedule.conditioning.clear_output(steps)
        if clear is None or (self._elsewhere and self._capacity is None):
            return 1.0
        if not self._elsewhere:
            return clear[:, self.nearest]
        typical = np.ma.median(np.ma.masked_invalid(clear / self._capacity), axis=1).filled(np.nan)[:, None]
        return typical if self._places.capacities is None else typical * self._places.capacities
