"""Times as the user's files have them: on a calendar, with or without a zone, or as elapsed seconds."""

import datetime
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._durations import MONTH
from .._errors import InputError
from .._model.arrays import Array
from .._model.dataset import Dataset


@dataclass(frozen=True)
class Clock:
    """`zone` is None for stamps that gave none; they are then written without one."""

    dated: bool
    zone: datetime.tzinfo | None
    # One map, which has a time only if its file gave one.
    timeless: bool = False
    # Times count months of equal length since January 1970.
    months: bool = False

    @classmethod
    def of(cls, dataset: Dataset) -> "Clock":
        zone: Any = dataset.facts.get("timezone") or datetime.UTC
        dated = dataset.epoch or dataset.facts.get("clock") == "local"
        months = bool(dataset.facts.get("months"))
        zone = zone if dataset.epoch and not months else None
        return cls(dated, zone, len(dataset.observations.times) == 1, months)

    def seconds(self, text: str, option: str) -> float:
        try:
            if not self.dated:
                if not math.isfinite(float(text)):
                    raise ValueError(text)
                return float(text)
            moment = datetime.datetime.fromisoformat(
                f"{text}-01" if re.fullmatch(r"\d{4}-\d\d", text) else text
            )
        except ValueError:
            form = (
                "a time like 2024-03-31T14:05, or a date"
                if self.dated
                else "seconds, as the readings have no dates"
            )
            raise InputError(f"{option} cannot be '{text}'. Give {form}.") from None
        if self.months:
            return (12 * (moment.year - 1970) + moment.month - 1) * MONTH
        if moment.tzinfo and not self.zone:
            raise InputError(f"{option} has a time zone, but the readings have none. Add --timezone.")
        return moment.replace(tzinfo=moment.tzinfo or self.zone or datetime.UTC).timestamp()

    def on_calendar(self, seconds: Array) -> Array:
        """True seconds since 1970, where months were counted."""
        if not self.months:
            return seconds
        return np.round(seconds / MONTH).astype("datetime64[M]").astype("datetime64[s]").astype(float)

    def stamps(self, seconds: Array) -> pd.DatetimeIndex:
        index = pd.DatetimeIndex(np.round(self.on_calendar(seconds) * 1e6).astype("datetime64[us]"))
        return index.tz_localize("UTC").tz_convert(self.zone) if self.zone else index

    def texts(self, seconds: Array) -> list[str]:
        if not self.dated:
            return [f"{time:.15g}" for time in seconds.round(6)]
        return [stamp.isoformat() for stamp in self.stamps(seconds)]

    def label(self, seconds: float) -> str:
        """For people to read."""
        text = self.texts(np.array([seconds]))[0]
        if self.months:
            return text[:7]
        return text.replace("T", " ").replace("+00:00", " UTC") if self.dated else f"{text} s"
