"""Describes any place by the interpolated field around it, so that one regression serves every place."""

import numpy as np

from .._model.arrays import Array

# Positions closer than this, in metres, are one place.
_SAME_PLACE = 1e-6
_NEIGHBOURS = 8
# In units of the usual distance between neighbouring sensors.
_RADII = (1.0, 3.0)
_COMPASS = np.array([[np.cos(angle), np.sin(angle)] for angle in np.arange(8) * np.pi / 4])


class Stencil:
    """Interpolates to each place and to rings around it. With `leave_out`, place i ignores site i."""

    def __init__(self, sites: Array, places: Array, leave_out: bool = False) -> None:
        # Imported here to keep `import benchbed` quick.
        from scipy.sparse import csr_array
        from scipy.spatial import KDTree

        distinct = np.unique(sites, axis=0)
        spacing = np.median(KDTree(distinct).query(distinct, k=2)[0][:, 1]) if len(distinct) > 1 else 0.0
        offsets = np.vstack([np.zeros(2), *(radius * spacing * _COMPASS for radius in _RADII if spacing)])
        self._shape = (len(places), len(offsets))
        points = (places[:, None] + offsets).reshape(-1, 2)
        distance, nearest = KDTree(sites).query(points, k=_NEIGHBOURS + 1)
        # Weights fall to zero at the first site that is not used, so ties in distance do not matter.
        closeness = 1 / np.maximum(distance, _SAME_PLACE)
        weights = (closeness - closeness[:, -1:]) ** 2
        if leave_out:
            weights[nearest == np.repeat(np.arange(len(places)), len(offsets))[:, None]] = 0.0
        rows, columns = np.nonzero(weights)
        self._weights = csr_array(
            (weights[rows, columns], (rows, nearest[rows, columns])), shape=(len(points), len(sites))
        )
        self._near = nearest[:: len(offsets)]
        self._gaps = np.where(distance > _SAME_PLACE, distance / (spacing or _SAME_PLACE), 0)[:: len(offsets)]

    def read(self, frames: Array) -> Array:
        """Frames of (steps, sites) as (steps, places, points); the first point is the place itself.

        Where no near site has a reading, the frame's mean stands in, or else 0.
        """
        present = np.isfinite(frames)
        filled = np.where(present, frames, 0.0)
        total, weight = (self._weights @ filled.T).T, (self._weights @ present.T.astype(float)).T
        level = filled.sum(axis=1) / np.maximum(present.sum(axis=1), 1)
        field = np.divide(total, weight, out=np.tile(level[:, None], total.shape[1]), where=weight > 0)
        return field.reshape(len(frames), *self._shape)

    def remoteness(self, frame: Array) -> Array:
        """0 at a sensor with a reading in this frame, rising to 1 at the usual distance between sensors."""
        present = np.append(np.isfinite(frame), False)[self._near]
        return np.where(present, self._gaps, 1.0).min(axis=1).clip(max=1.0)
