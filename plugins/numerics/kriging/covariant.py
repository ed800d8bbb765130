"""Choice of the readings that score highest for each target, under any function of the offset."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .compiling import inner_kernel, outer_kernel
from .lanes import WIDTH, least, load, store
from .pointers import address, addresses
from .ranking import keep_smallest, kth_smallest
from .search import west_to_east
from .threads import in_parts

OffsetFunction: TypeAlias = Callable[[NDArray, NDArray, NDArray], NDArray]

# Values per call of a caller's function: its temporary arrays then stay in the processor's cache.
BATCH = 16_000
# Up to this many pairs of target and reading, every pair is scored.
EXHAUSTIVE = 24_000_000
RASTER = 5_000_000
TIE = 1e-9
# Beyond this many sites, each run of targets looks only at the sites that could enter its shortlists.
WIDE_NETWORK, RUN = 2_000, 200


class _Pool(NamedTuple):
    """The readings to choose from. `order` lists the sites that have any, from west to east."""

    xy: NDArray
    order: NDArray
    present: NDArray
    delays: NDArray


def highest_scoring(
    score: OffsetFunction, xy: NDArray, present: NDArray, delays: NDArray, targets: NDArray, out: NDArray
) -> None:
    """Fill each row of `out` with the readings of highest score, then -1.

    `present` is (lags, sites), and `delays` holds the time offset of each lag. Ties go to the newest
    reading, then to the westernmost site.
    """
    order = west_to_east(xy)
    order = order[present[:, order].any(axis=0)]
    lags = np.flatnonzero(present.any(axis=1)).max(initial=0) + 1
    present, delays = present[:lags], delays[:lags]
    if not len(order) or not len(targets):
        out[:] = -1
    elif len(targets) * len(order) * len(delays) <= EXHAUSTIVE:
        _score_all(score, _Pool(xy, order, present, delays), targets, out)
    else:
        _score_shortlist(score, _Pool(xy, order, present, delays), targets, out)


def _score_all(score: OffsetFunction, pool: _Pool, targets: NDArray, out: NDArray) -> None:
    xy, order, present, delays = pool
    readings = np.arange(len(delays))[:, None] * len(xy) + order
    labels = np.where(present[:, order], readings, -1).astype(np.int32).reshape(1, -1)
    x, y = xy[order].T
    batch = max(1, BATCH // labels.size)

    def choose(part: slice) -> None:
        for start in range(part.start, part.stop, batch):
            rows = slice(start, min(start + batch, part.stop))
            hx, hy = x - targets[rows, :1, None], y - targets[rows, 1:, None]
            scores = evaluate(score, hx, hy, delays[:, None])
            _keep_highest(scores.reshape(len(hx), -1), labels, out[rows])

    in_parts(choose, len(targets), 64 * batch)


def _score_shortlist(score: OffsetFunction, pool: _Pool, targets: NDArray, out: NDArray) -> None:
    """Shortlist readings by interpolating in a raster of the score, then rank those by their true scores."""
    xy, order, present, delays = pool
    sites, lags = xy[order], len(delays)
    raster, corner, cell = _cost_raster(score, sites, delays, targets)
    best = raster.min(axis=2)
    floor = np.minimum(np.minimum(best[:-1, :-1], best[1:, :-1]), np.minimum(best[:-1, 1:], best[1:, 1:]))
    absent = np.full((len(sites), raster.shape[2]), np.inf, np.float32)
    absent[:, :lags][present[:, order].T] = 0
    sites_in_cells, targets_in_cells = (sites - targets[0] - corner) / cell, (targets - targets[0]) / cell
    length = out.shape[1] * 3 // 2 + 24
    batch = max(1, BATCH // length)
    # By age and then from west to east, for the sake of ties. The last item stands for "none".
    readings = np.append((np.arange(lags)[:, None] * len(xy) + order).astype(np.int32), np.int32(-1))
    x, y = np.append(np.tile(sites, (lags, 1)), sites[:1], axis=0).T.copy()
    ht = np.append(np.repeat(delays, len(sites)), delays[0])

    promising = 3 + 2 * length * len(sites) // int(present.sum())

    def shortlist_among(near: NDArray, points: NDArray) -> tuple[NDArray, float]:
        """Each point's shortlist from these sites alone, and a cost that none of the lists exceeds."""
        listed, size = np.empty((len(points), length), np.int32), len(near) * raster.shape[2] + 2 * WIDTH
        scratch = np.empty((3, size)), np.empty((2, size), np.int32)
        chosen = absent[near], sites_in_cells[near], min(promising, len(near))
        limit = _shortlist(raster, floor, *chosen, points, listed, *scratch)
        age, place = np.divmod(listed, np.int32(max(len(near), 1)))
        return np.where(listed >= 0, age * len(sites) + np.append(near, 0)[place], -1), limit

    reach = _Reach(floor, sites_in_cells) if len(sites) > WIDE_NETWORK else None

    def choose(part: slice) -> None:
        if reach:
            shortlist = reach.shortlist(shortlist_among, targets_in_cells[part])
        else:
            shortlist, _ = shortlist_among(np.arange(len(sites)), targets_in_cells[part])
        shortlist.sort(axis=1)
        for start in range(0, len(shortlist), batch):
            listed = shortlist[start : start + batch].astype(np.intp)
            rows = slice(part.start + start, part.start + start + len(listed))
            hx, hy = x[listed] - targets[rows, :1], y[listed] - targets[rows, 1:]
            _keep_highest(evaluate(score, hx, hy, ht[listed]), readings[listed], out[rows])

    in_parts(choose, len(targets), 1600)


class _Reach:
    """For every cost, the box of offsets outside which a reading costs more. All is in raster cells."""

    def __init__(self, floor: NDArray, sites: NDArray) -> None:
        cheapest = np.argsort(floor, axis=None, kind="stable")
        offsets = np.column_stack(np.unravel_index(cheapest, floor.shape))
        self._costs, (self._x, self._y) = floor.ravel()[cheapest].astype(float), sites.T.copy()
        self._low, self._high = np.minimum.accumulate(offsets), np.maximum.accumulate(offsets) + 1

    def shortlist(
        self, among: Callable[[NDArray, NDArray], tuple[NDArray, float]], targets: NDArray
    ) -> NDArray:
        """Widen each run's box until no site outside it can beat those found inside."""
        lists, rank = [], 0
        for run in np.array_split(targets, -(-len(targets) // RUN)):
            while True:
                (west, south), (east, north) = (
                    run.min(axis=0) + self._low[rank],
                    run.max(axis=0) + self._high[rank],
                )
                inside = (self._x >= west) & (self._x <= east) & (self._y >= south) & (self._y <= north)
                listed, limit = among(np.flatnonzero(inside), run)
                needed = max(int(np.searchsorted(self._costs, limit, "right")) - 1, 0)
                if needed <= rank or inside.all():
                    break
                rank = min(needed, 4 * rank + 1)
            lists.append(listed)
            rank = min(needed, rank)
        return np.concatenate(lists)


def _cost_raster(
    score: OffsetFunction, sites: NDArray, delays: NDArray, targets: NDArray
) -> tuple[NDArray, NDArray, float]:
    """Negative costs (hx, hy, lag) over all offsets that occur, the first node, and the node spacing.

    A cost of zero marks readings that are ruled out, and the padding of the last axis.
    """
    low, high = sites.min(axis=0) - targets.max(axis=0), sites.max(axis=0) - targets.min(axis=0)
    nodes = min(max(RASTER // len(delays), 4_000), 250_000)
    width, height = high - low
    cell = float(f"{max(math.sqrt(width * height / nodes), 4 * (width + height) / nodes, 1e-6):.2g}")
    # A node at zero offset keeps the peak of a model that stands still.
    first, last = np.floor(low / cell - 0.01), np.ceil(high / cell + 0.01)
    hx, hy = (cell * np.arange(first[axis], last[axis] + 1) for axis in (0, 1))
    shape = (len(hx), len(hy), -(-len(delays) // WIDTH) * WIDTH)
    hx, hy = np.repeat(hx, shape[1])[:, None], np.tile(hy, shape[0])[:, None]
    raster = np.full((len(hx), shape[2]), -np.inf, np.float32)
    batch = max(1, BATCH // len(delays))

    def fill(part: slice) -> None:
        for start in range(part.start, part.stop, batch):
            rows = slice(start, min(start + batch, part.stop))
            raster[rows, : len(delays)] = score(hx[rows], hy[rows], delays)

    in_parts(fill, len(hx), 64 * batch)
    allowed = raster > -np.inf
    worst = raster.min(where=allowed, initial=np.inf) if allowed.any() else np.float32(0)
    np.subtract(worst - np.float32(1e-3) * abs(worst) - np.float32(1e-30), raster, out=raster)
    np.fmin(raster, 0, out=raster)
    return raster.reshape(shape), first * cell, cell


def evaluate(function: OffsetFunction, hx: NDArray, hy: NDArray, ht: NDArray) -> NDArray:
    """The function's values as a full, contiguous array, even if it ignores an argument."""
    values, shape = np.asarray(function(hx, hy, ht), float), np.broadcast(hx, hy, ht).shape
    return np.ascontiguousarray(values) if values.shape == shape else np.broadcast_to(values, shape).copy()


def _keep_highest(scores: NDArray, labels: NDArray, out: NDArray) -> None:
    size = scores.shape[1] + WIDTH
    _rank_rows(scores, labels, out, np.empty(size), np.empty(size, np.int32))


@outer_kernel
def _rank_rows(scores: NDArray, labels: NDArray, out: NDArray, reals: NDArray, integers: NDArray) -> None:
    """`labels` has a row for each target, or one for all; -1 marks a reading that is missing."""
    (rows, size), k, (costs, kept) = scores.shape, out.shape[1], addresses((reals, integers))
    for row in range(rows):
        names, line = address(labels, row * size * (len(labels) > 1)), address(scores, row * size)
        for place in range(size):
            costs[place] = -line[place] if (names[place] >= 0) & (abs(line[place]) < 1e300) else np.inf
        scale = abs(kth_smallest(costs, size, k, 0.0))
        keep_smallest(
            costs, names, size, TIE * scale if scale < np.inf else 0.0, kept, address(out, row * k), k
        )


@inner_kernel
def _list_site(
    raster: NDArray, absent: NDArray, site: int, x: float, y: float, limit: float, lists: tuple, size: int
) -> int:
    """Append the site's readings whose interpolated cost is at most `limit`, and return the new size."""
    costs, labels, lanes = lists
    lags, column, row = raster.shape[2], int(x), int(y)
    west, east = (column * raster.shape[1] + row) * lags, ((column + 1) * raster.shape[1] + row) * lags
    x, y = x - column, y - row
    for lag in range(0, lags, WIDTH):
        south = load(raster, west + lag) * (1 - x) + load(raster, east + lag) * x
        north = load(raster, west + lags + lag) * (1 - x) + load(raster, east + lags + lag) * x
        cost = south * (1 - y) + north * y + load(absent, site * lags + lag)
        if least(cost) <= limit:
            store(lanes, 0, cost)
            for lane in range(WIDTH):
                costs[size] = lanes[lane]
                labels[size] = (lag + lane) * len(absent) + site
                size += lanes[lane] <= limit
    return size


@outer_kernel
def _shortlist(
    raster: NDArray,
    floor: NDArray,
    absent: NDArray,
    sites: NDArray,
    promising: int,
    targets: NDArray,
    out: NDArray,
    reals: NDArray,
    integers: NDArray,
) -> float:
    """`floor` bounds the cost in each raster cell over all lags, so that most sites need no visit.

    Returns a cost above which no further site could have entered any list.
    """
    costs, labels, lowest, xy = addresses((reals, integers, floor, sites))
    room, count, length = reals.shape[1], len(sites), out.shape[1]
    floors, kept, lists = (
        address(costs, room),
        address(labels, room),
        (costs, labels, address(costs, 2 * room)),
    )
    loosest = -np.inf
    for target in range(len(targets)):
        x, y = targets[target, 0], targets[target, 1]
        for site in range(count):
            column, row = int(xy[2 * site] - x), int(xy[2 * site + 1] - y)
            floors[site] = lowest[column * floor.shape[1] + row]
        # The most promising sites set a limit that the others have to meet.
        split = kth_smallest(floors, count, promising, 0.0)
        limit, size, visited = -1e-35, np.intp(0), 0
        for sweep in range(2):
            for site in range(count):
                bound = floors[site]
                if bound > limit or (sweep == 0 and (bound > split or visited > 2 * promising)):
                    continue
                hx, hy = xy[2 * site] - x, xy[2 * site + 1] - y
                size = _list_site(raster, absent, site, hx, hy, limit, lists, size)
                floors[site] = np.inf
                visited += 1
            if sweep == 0 and size >= length:
                limit = kth_smallest(costs, size, length, 0.0)
        keep_smallest(costs, labels, size, 0.0, kept, address(out, target * length), length)
        loosest = limit if limit > loosest else loosest
    return loosest
