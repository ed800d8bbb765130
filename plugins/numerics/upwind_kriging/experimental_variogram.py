"""The experimental space-time variogram, from a dense grid or from pairs of sensors."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.spatial import KDTree

from ..readings import SAME_PLACE, Array, time_step
from ..series import canonical_layout, mean_of_present, on_even_steps, site_pairs

_MOST_STEPS = 2048
_MOST_GRID_VALUES = 2_500_000
_LAG_COUNT = 14
# Lags reach this many times the delay over which one site's correlation falls to 1/e.
_HORIZON = 10
_LONGEST_LAG = 300
# Under a changing wind the record is cut into spells, within which it varies by about this share.
_STEADY = 0.05
_MOST_SPELLS = 8
# Points to each side of the centre, in the fine and in the coarse mesh of offsets on a grid.
_MESH = 5


@dataclass(frozen=True)
class Semivariances:
    """Half the mean square of z(x + offset, t + lag) − z(x, t), one entry for each row.

    offsets: (n, 2), metres. lags: (n,), seconds, 0 or more. winds: (n, 2), m/s while it was measured.
    weights: (n,), its say in a fit. variance: of all readings; 0 if they hold no information.
    spacing, step: the usual distance between neighbouring sites, and time between readings.
    dense: it comes from a grid, so its offsets leave no gaps.
    """

    offsets: Array
    lags: Array
    winds: Array
    values: Array
    weights: Array
    variance: float
    spacing: float
    step: float
    dense: bool = False

    def select(self, rows: Array | slice) -> "Semivariances":
        columns = ("offsets", "lags", "winds", "values", "weights")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})


def site_spacing(xy: Array) -> float:
    """The median distance to the nearest other position; 1 m if there is none."""
    places = np.unique(xy, axis=0)
    return float(np.median(KDTree(places).query(places, k=2)[0][:, 1])) if len(places) > 1 else 1.0


def semivariances(xy: Array, times: Array, values: Array, winds: Array) -> Semivariances:
    """From the latest 2,048 steps. Sites that fill a large regular grid give every offset on it."""
    step = time_step(times)
    values = np.where(np.isfinite(values), values, np.nan)
    end = np.flatnonzero(~np.isnan(values).all(axis=1)).max(initial=0) + 1
    order, xy = canonical_layout(xy, values)
    axes = _grid_axes(xy) if not np.isnan(values).any() else None
    most = _MOST_STEPS if axes is None else max(1, min(_MOST_STEPS, _MOST_GRID_VALUES // len(xy)))
    values, winds = (on_even_steps(times[:end], rows[:end], most, step) for rows in (values[:, order], winds))
    present = values[~np.isnan(values)]
    spacing = site_spacing(xy)
    if not present.size or present.std() <= 1e-12 * np.abs(present).max():
        none = np.zeros((0, 2))
        return Semivariances(none, none[:, 0], none, none[:, 0], none[:, 0], 0.0, spacing, step)
    scaled = (values - present.mean()) / present.std()
    lags = _lags(scaled)
    # A gap in time leaves rows of NaN, which only the pairs can skip.
    axes = axes if len(present) == values.size else None
    tables = []
    for spell in _spells(winds, shortest=3 * int(lags[-1]) + 1):
        if axes is None:
            table = _from_pairs(xy, scaled[spell], lags, spacing)
        else:
            table = _from_grid(scaled[spell].reshape(-1, len(axes[1]), len(axes[0])), axes, lags)
        wind = np.nan_to_num(mean_of_present(winds[spell]))
        tables.append(np.column_stack([table, np.tile(wind, (len(table), 1))]))
    east, north, lag, value, weight, *wind_parts = np.vstack(tables).T.copy()
    variance = float(present.var())
    offsets, winds = np.column_stack([east, north]), np.column_stack(wind_parts)
    return Semivariances(
        offsets, lag * step, winds, value * variance, weight, variance, spacing, step, axes is not None
    )


def _grid_axes(xy: Array) -> tuple[Array, Array] | None:
    """East and north coordinates, if the sites, in canonical order, are a full and even grid."""
    east, north = np.unique(xy[:, 0]), np.unique(xy[:, 1])
    if min(len(east), len(north)) <= 4 * _MESH or len(east) * len(north) != len(np.unique(xy, axis=0)):
        return None
    even = all(np.ptp(np.diff(axis)) < 1e-3 * (axis[1] - axis[0]) for axis in (east, north))
    return (east, north) if even and len(east) * len(north) == len(xy) else None


def _lags(scaled: Array) -> Array:
    """Whole steps from 0, closer together where they are short."""
    longest = min(len(scaled) // 4, _LONGEST_LAG)
    some = scaled[:, :: 1 + scaled.shape[1] // 64]
    for lag in range(1, longest // _HORIZON + 1):
        if mean_of_present((some[lag:] - some[:-lag]).ravel() ** 2) / 2 > 1 - np.exp(-1):
            longest = _HORIZON * lag
            break
    if not longest:
        return np.arange(min(len(scaled), 2))
    return np.unique(np.r_[0, np.rint(np.geomspace(1, longest, _LAG_COUNT))]).astype(int)


def _spells(winds: Array, shortest: int) -> list[Array]:
    """Runs of steps with a nearly steady wind. Gusts within a spell do not count as change."""
    steps = np.arange(len(winds))
    most = int(np.clip(len(steps) // max(shortest, 32), 1, _MOST_SPELLS))
    means = np.array([mean_of_present(winds[spell]) for spell in np.array_split(steps, most)])
    change = np.nansum((means - mean_of_present(means)) ** 2) / max(np.nansum(means**2), 1e-12)
    return np.array_split(steps, int(np.clip(np.ceil(np.sqrt(change) / _STEADY), 1, most)))


def _from_grid(frames: Array, axes: tuple[Array, Array], lags: Array) -> Array:
    """Rows of east, north, lag, value, weight: a coarse mesh of offsets, and a fine one round the dip."""
    steps, rows, columns = frames.shape
    reach = np.array([rows, columns]) // 2
    north, east = (np.arange(-cells, cells + 1) for cells in reach)
    padded = [fft.next_fast_len(int(cells), real=True) for cells in frames.shape[1:] + reach]
    spectra = np.moveaxis(fft.rfft2(frames, padded), 0, -1).copy()
    variance = max(frames.var(), 1e-12)
    inside = fft.rfft2(np.ones((rows, columns)), padded)
    overlap = np.outer(rows - np.abs(north), columns - np.abs(east))
    energy = np.cumsum(np.concatenate([np.zeros((1, rows, columns)), frames**2]), axis=0)
    cell = [axis[1] - axis[0] for axis in axes]
    tables, fine = [], 1
    for lag in lags:
        # Σ(b − a)² = Σa² + Σb² − 2Σab, each a cross-correlation over the cells that overlap.
        earlier, later = fft.rfft2(np.stack([energy[steps - lag], energy[-1] - energy[lag]]), padded)
        products = np.vecdot(spectra[..., : steps - lag], spectra[..., lag:])
        sums = fft.irfft2(earlier.conj() * inside + inside.conj() * later - 2 * products, padded)
        # In units of this spell's own variance, so that spells differ by their wind alone.
        surface = sums[np.ix_(north, east)] / (2 * overlap * (steps - lag) * variance)
        if lag == 0:
            dip_radius = np.sqrt((surface < 1 - np.exp(-1)).sum() / np.pi)
            fine = max(1, round(2.5 * dip_radius / _MESH))
        kept = np.zeros(surface.shape, dtype=bool)
        kept[np.ix_(north % (reach[0] // _MESH) == 0, east % (reach[1] // _MESH) == 0)] = True
        dip = np.unravel_index(surface.argmin(), surface.shape)
        around = fine * np.arange(-_MESH, _MESH + 1)
        kept[np.ix_(*(np.clip(dip[axis] + around, 0, 2 * reach[axis]) for axis in (0, 1)))] = True
        kept[tuple(reach)] = lag > 0
        y, x = np.nonzero(kept)
        ones = np.ones(len(x))
        tables.append(
            np.column_stack([east[x] * cell[0], north[y] * cell[1], lag * ones, surface[kept], ones])
        )
    return np.vstack(tables)


def _from_pairs(xy: Array, scaled: Array, lags: Array, spacing: float) -> Array:
    """Rows of east, north, lag, value, weight. Pairs with nearly the same offset are pooled."""
    first, second = site_pairs(xy)
    alone = np.arange(0, len(xy), 1 + len(xy) // 200)
    first, second = np.r_[first, alone], np.r_[second, alone]
    if len(scaled) >= 32:
        # A sensor's fixed offset would look like a pattern that stands still.
        scaled = scaled - mean_of_present(scaled)
    series = scaled.T.copy()
    starts, ends = series[first], series[second]
    offsets = xy[second] - xy[first]
    tables = []
    for lag in lags:
        sums, counts = _squared_differences(starts, ends, lag)
        back_sums, back_counts = _squared_differences(ends, starts, lag) if lag else (sums, counts)
        sums, counts, both = np.r_[sums, back_sums], np.r_[counts, back_counts], np.r_[offsets, -offsets]
        apart = np.hypot(*both.T) > SAME_PLACE
        usable = (counts > 0) & (apart | (lag > 0))
        # Bins are odd in size so that a mesh's offsets do not fall on their edges.
        keys = np.rint(both / (0.437 * spacing)) @ [2, 2j] + apart
        bins = np.unique(keys[usable], return_inverse=True)[1]
        east, north, total, count = (
            np.bincount(bins, part[usable]) for part in (*(both.T * counts), sums, counts)
        )
        value = total / (2 * count)
        # Low semivariances decide the kriging weights, but a network has few such pairs.
        weight = count / (len(scaled) - lag) / (value + 0.05)
        tables.append(np.column_stack([east / count, north / count, np.full(len(count), lag), value, weight]))
    return np.vstack(tables)


def _squared_differences(earlier: Array, later: Array, lag: int) -> tuple[Array, Array]:
    """Their sum and number, for each row."""
    differences = later[:, lag:] - earlier[:, : earlier.shape[1] - lag]
    missing = np.isnan(differences)
    differences[missing] = 0
    sums = np.einsum("pt,pt->p", differences, differences).astype(float)
    return sums, differences.shape[1] - np.count_nonzero(missing, axis=1)
