"""Times as the user's files have them: on a calendar, with or without a zone, or as elapsed seconds."""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError
from .._model.arrays import Array
from .._model.dataset import Dataset


@dataclass(frozen=True)
class Clock:
    """`zone` is None for stamps that gave none; they are then written without one."""

    dated: bool
    zone: datetime.tzinfo | None

    @classmethod
    def of(cls, dataset: Dataset) -> "Clock":
        zone: Any = dataset.facts.get("timezone") or datetime.UTC
        return cls(dataset.epoch or dataset.facts.get("clock") == "local", zone if dataset.epoch else None)

    def seconds(self, text: str, option: str) -> float:
        try:
            if not self.dated:
                if not math.isfinite(float(text)):
                    raise ValueError(text)
                return float(text)
            moment = datetime.datetime.fromisoformat(text)
        except ValueError:
            form = "a time like 2024-03-31T14:05" if self.dated else "seconds, as the readings have no dates"
            raise InputError(f"{option} cannot be '{text}'. Give {form}.") from None
        if moment.tzinfo and not self.zone:
            raise InputError(f"{option} has a time zone, but the readings have none. Add --timezone.")
        return moment.replace(tzinfo=moment.tzinfo or self.zone or datetime.UTC).timestamp()

    def stamps(self, seconds: Array) -> pd.DatetimeIndex:
        index = pd.DatetimeIndex(np.round(seconds * 1e6).astype("datetime64[us]"))
        return index.tz_localize("UTC").tz_convert(self.zone) if self.zone else index

    def texts(self, seconds: Array) -> list[str]:
        if not self.dated:
            return [f"{time:.15g}" for time in seconds.round(6)]
        return [stamp.isoformat() for stamp in self.stamps(seconds)]

    def label(self, seconds: float) -> str:
        """For people to read."""
        text = self.texts(np.array([seconds]))[0]
        return text.replace("T", " ").replace("+00:00", " UTC") if self.dated else f"{text} s"
