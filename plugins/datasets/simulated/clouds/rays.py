"""The length of the sun's ray inside clouds."""

import math

import numpy as np
from numpy.typing import NDArray

import benchbed


@benchbed.kernel
def add_path_lengths(
    xy: NDArray,
    sun: NDArray,
    shadows: NDArray,
    clouds: NDArray,
    centres: NDArray,
    to_ball: NDArray,
    radii: NDArray,
    lengths: NDArray,
) -> None:
    """Add each point's chords through the puffs. The centre of cloud `clouds[i]` shades `shadows[i]`."""
    for slot in range(len(clouds)):
        cloud = clouds[slot]
        for point in range(len(xy)):
            # Rays are parallel, so the cloud may as well be slid down its own ray to the ground.
            x, y = xy[point, 0] - shadows[slot, 0], xy[point, 1] - shadows[slot, 1]
            if x * x + y * y - (x * sun[0] + y * sun[1]) ** 2 > radii[cloud] ** 2:
                continue
            for puff in range(centres.shape[1]):
                dx, dy = x - centres[cloud, puff, 0], y - centres[cloud, puff, 1]
                dz = -centres[cloud, puff, 2]
                a, b, c = np.float64(0), np.float64(0), np.float64(-1)
                for axis in range(3):
                    mx, my = to_ball[cloud, puff, axis, 0], to_ball[cloud, puff, axis, 1]
                    mz = to_ball[cloud, puff, axis, 2]
                    origin = mx * dx + my * dy + mz * dz
                    direction = mx * sun[0] + my * sun[1] + mz * sun[2]
                    a += direction * direction
                    b += direction * origin
                    c += origin * origin
                if b * b > a * c:
                    lengths[point] += 2 * math.sqrt(b * b - a * c) / a
