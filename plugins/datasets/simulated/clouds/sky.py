"""One run of the sky: where every cloud is at any time, and the shade that it casts."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import benchbed

from .rays import path_lengths
from .shapes import FILL, SIZE_RANGE, draw_shapes
from .sun import toward_sun
from .wind import Wind, velocity_aloft

HEIGHTS = (500.0, 2000.0)
# Metres of cloud that pass 1/e of the direct beam.
ATTENUATION_LENGTH = 40.0
# Seconds between stored positions; clouds move in straight lines in between.
KNOT = 10.0
MOST_STORED_POSITIONS = 15_000_000


@dataclass(frozen=True)
class Weather:
    cover: float
    cloud_radius: float
    wind: Wind


class Sky:
    """Clouds over the field from (0, 0) to `size`, from `start` to `end` seconds after midnight.

    A fixed number of clouds shade a box around the field. One whose shadow leaves the box is replaced by
    a new one on the opposite side, so the sky stays equally full whichever way the wind turns.
    """

    def __init__(
        self, weather: Weather, size: NDArray, start: float, end: float, rng: np.random.Generator
    ) -> None:
        self.size, self.start, self.end = size, start, end
        knots = start + KNOT * np.arange(int((end - start) // KNOT) + 2)
        self._sun = toward_sun(knots)
        winds = weather.wind.at_anemometer(knots)
        # Wide enough that a cloud is never swapped while its shadow, however slanted, touches the field.
        longest_move = 4 * KNOT * np.hypot(*weather.wind.at_noon)
        self._margin = SIZE_RANGE[1] * weather.cloud_radius / self._sun[:, 2].min() + longest_move
        self._box = size + 2 * self._margin
        cloud_area = FILL * np.pi * weather.cloud_radius**2
        count = math.ceil(-math.log1p(-weather.cover) * self._box.prod() / cloud_area)
        if count * len(knots) > MOST_STORED_POSITIONS:
            raise benchbed.InputError(
                f"{count} clouds at once are too many to follow for so long. "
                "Raise cloud_radius, or lower cover, size or hours."
            )
        self._shadows = np.empty((len(knots) - 1, count, 2))
        self._moves = np.empty_like(self._shadows)
        self._clouds = np.empty((len(knots) - 1, count), dtype=np.int64)
        born = self._drift(winds, weather.wind.draw_disturbances(rng), rng)
        self._shapes = draw_shapes(max(born, 1), weather.cloud_radius, rng)

    def _drift(self, winds: NDArray, disturbances: NDArray, rng: np.random.Generator) -> int:
        """Fill the tracks, and return how many clouds were ever present."""
        born = count = self._clouds.shape[1]
        clouds = np.arange(count)
        # A new cloud inherits its slot's height: drawing it afresh would favour slow, low clouds.
        birth_heights = np.interp((clouds + rng.random(count)) / max(count, 1), (0, 1), HEIGHTS)
        heights = birth_heights.copy()
        shadows = rng.random((count, 2)) * self._box
        slant = self._sun[:, :2] / self._sun[:, 2:]
        for knot in range(len(self._clouds)):
            positions = np.column_stack([shadows + heights[:, None] * slant[knot], heights])
            positions += KNOT * velocity_aloft(positions, winds[knot], disturbances)
            heights = np.clip(positions[:, 2], *HEIGHTS)
            moved = positions[:, :2] - heights[:, None] * slant[knot + 1]
            self._shadows[knot] = shadows - self._margin
            self._moves[knot], self._clouds[knot] = moved - shadows, clouds
            outside = (moved < 0) | (moved >= self._box)
            gone = np.flatnonzero(outside.any(axis=1))
            anywhere = rng.random((len(gone), 2)) * self._box
            moved[gone] = np.where(outside[gone], moved[gone] % self._box, anywhere)
            heights[gone], clouds[gone] = birth_heights[gone], born + np.arange(len(gone))
            shadows, born = moved, born + len(gone)
        return born

    def shadow_velocity(self, times: NDArray) -> NDArray:
        """The mean velocity of the shadows at each time, the sun's own movement included; NaN if clear."""
        if not self._clouds.size:
            return np.full((len(times), 2), np.nan)
        return self._moves.mean(axis=1)[((times - self.start) // KNOT).astype(int)] / KNOT

    def cloud_factor(self, xy: NDArray, time: float) -> NDArray:
        """The share of the direct beam that clouds remove, at (points, 2) on the field."""
        xy = np.array(xy, dtype=float, order="C")
        if xy.ndim != 2 or xy.shape[1] != 2 or not ((xy >= -1e-6) & (xy <= self.size + 1e-6)).all():
            east, north = self.size
            raise benchbed.InputError(f"Give (points, 2) positions between (0, 0) and ({east:g}, {north:g}).")
        if not self.start <= time <= self.end:
            raise benchbed.InputError(f"The run lasts from {self.start:g} to {self.end:g} s; got {time:g}.")
        whole, part = divmod((time - self.start) / KNOT, 1)
        knot = int(whole)
        sun = (1 - part) * self._sun[knot] + part * self._sun[knot + 1]
        shadows = self._shadows[knot] + part * self._moves[knot]
        lengths = path_lengths(xy, sun / np.linalg.norm(sun), shadows, self._clouds[knot], self._shapes)
        return -np.expm1(-lengths / ATTENUATION_LENGTH)

    def record(self, xy: NDArray, times: NDArray) -> NDArray:
        """Cloud factors as (times, points)."""
        return np.stack([self.cloud_factor(xy, time) for time in times])
