"""A picture of the sites, and of when each one has readings."""

import datetime
import html
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._model.arrays import Array
from .text import printable

_WIDTH, _TOP, _MAP_SIDE = 900, 30, 280
_BARS_LEFT, _BARS_WIDTH = 450, 390
_ROW_HEIGHT, _MOST_NAMED_ROWS, _MOST_ROWS = 14, 40, 200
_MOST_NAMED_DOTS, _MOST_DOTS = 20, 2000
_SHADES = {"all readings": "#0060a0", "most": "#6ba3cf", "few": "#f0b45a", "none": "#e9edf1"}


def network_figure(
    names: Sequence[str],
    xy: ArrayLike,
    coverage: ArrayLike,
    first: float,
    last: float,
    epoch: bool,
    local: bool = False,
) -> str:
    """Inline SVG. `coverage` is (sites, bins): the share of each stretch of time that has readings.

    local: the times are dates, in no stated zone.
    """
    places, shares = np.asarray(xy, float), np.nan_to_num(np.asarray(coverage, float))
    shares = shares.reshape(len(names), -1)
    parts = list(_map(names, places, shares.mean(axis=1)))
    height = _MAP_SIDE
    if last > first and shares.size:
        rows = min(len(names), _MOST_NAMED_ROWS) * _ROW_HEIGHT
        parts += [
            *_bars(names, shares, rows),
            *_time_axis(first, last, " UTC" if epoch else "" if local else None, _TOP + rows),
        ]
        height = max(height, rows + 20)
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_TOP + height + 30}" style="width:100%;max-width:{_WIDTH}px" '
        f'font-size="12" role="img" aria-label="The sites, and when each one has readings">'
        f"{''.join(parts)}</svg>"
    )


def _map(names: Sequence[str], xy: Array, covered: Array) -> Iterator[str]:
    yield _text(0, _TOP - 12, f"{len(names):,} site{'s' * (len(names) != 1)}; north is up")
    yield f'<rect x="1" y="{_TOP}" width="{_MAP_SIDE}" height="{_MAP_SIDE}" fill="none" stroke="#dbe0e6"/>'
    extent = float(np.ptp(xy, axis=0).max())
    scale = 0.84 * _MAP_SIDE / (extent or 1)
    middle = (xy.min(axis=0) + xy.max(axis=0)) / 2
    dots = (xy - middle) * [scale, -scale] + [1 + _MAP_SIDE / 2, _TOP + _MAP_SIDE / 2]
    labelled: list[Array] = []
    for site in range(0, len(names), math.ceil(len(names) / _MOST_DOTS)):
        x, y = dots[site]
        yield (
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{4 if len(names) <= 100 else 2}" stroke="#1c2430" '
            f'stroke-width="0.5" fill="{_shade(covered[site])}">{_title(names[site], covered[site])}</circle>'
        )
        if len(names) <= _MOST_NAMED_DOTS and not any(
            (abs(dots[site] - at) < (60, 13)).all() for at in labelled
        ):
            labelled.append(dots[site])
            anchor = "start" if x < 50 else "end" if x > _MAP_SIDE - 50 else "middle"
            yield _text(x, y - 7, _short(names[site], 12), anchor)
    if extent:
        power = 10 ** math.floor(math.log10(extent / 2))
        metres = max(size * power for size in (1, 2, 5) if size * power <= extent / 2 * 1.001)
        y = _TOP + _MAP_SIDE + 14
        yield f'<path d="M1 {y}h{metres * scale:.1f}" stroke="#1c2430" stroke-width="2"/>'
        yield _text(8 + metres * scale, y + 4, f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m")


def _bars(names: Sequence[str], shares: Array, height: int) -> Iterator[str]:
    groups = np.array_split(np.arange(len(names)), min(len(names), _MOST_ROWS))
    named, pitch, width = len(names) <= _MOST_NAMED_ROWS, height / len(groups), _BARS_WIDTH / shares.shape[1]
    for position, (label, colour) in enumerate(_SHADES.items()):
        x = _BARS_LEFT + 65 * position + 40 * (position > 0)
        yield f'<rect x="{x}" y="{_TOP - 22}" width="11" height="11" fill="{colour}"/>'
        yield _text(x + 15, _TOP - 12, label)
    for row, sites in enumerate(groups):
        own, y, start = shares[sites].mean(axis=0), _TOP + row * pitch, 0
        name = names[sites[0]] + f" to {names[sites[-1]]}" * (len(sites) > 1)
        yield f'<g shape-rendering="crispEdges">{_title(name, own.mean())}'
        for colour, run in itertools.groupby(map(_shade, own)):
            length = len(list(run))
            yield (
                f'<rect x="{_BARS_LEFT + start * width:.1f}" y="{y:.1f}" width="{length * width:.1f}" '
                f'height="{pitch - 2 * named:.1f}" fill="{colour}"/>'
            )
            start += length
        yield "</g>"
        if named or row % math.ceil(_ROW_HEIGHT / pitch) == 0:
            yield _text(_BARS_LEFT - 6, y + pitch / 2 + 3, _short(names[sites[0]], 20), "end")
        if named:
            yield _text(_WIDTH - 14, y + 10, _percent(own.mean()), "end")


def _time_axis(first: float, last: float, zone: str | None, y: float) -> Iterator[str]:
    """`zone` is None for elapsed seconds."""
    span = last - first
    for share, anchor in ((0, "start"), (0.5, "middle"), (1, "end")):
        if zone is not None:
            moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=first + share * span)
            label = f"{moment:%Y-%m-%d}" if span > 10 * 86400 else f"{moment:%Y-%m-%d %H:%M}"
            label += zone * (share == 1)
        else:
            units = (("d", 86400), ("h", 3600), ("min", 60))
            unit, size = next(((unit, size) for unit, size in units if span >= 2 * size), ("s", 1))
            label = f"{share * span / size:.4g} {unit}" if share else "start"
        x = _BARS_LEFT + share * _BARS_WIDTH
        yield f'<path d="M{x} {y}v4" stroke="#1c2430"/>{_text(x, y + 17, label, anchor)}'


def _shade(share: float) -> str:
    whole, most, few, none = _SHADES.values()
    return whole if share >= 0.98 else most if share >= 0.5 else few if share > 0 else none


def _percent(share: float) -> str:
    """Never rounded to all or none."""
    return f"{min(max(round(100 * share), int(share > 0)), 99 + int(share >= 1))} %"


def _short(name: str, most: int) -> str:
    return name if len(name) <= most else f"{name[: most - 1]}…"


def _title(name: str, share: float) -> str:
    return f"<title>{html.escape(printable(name))}: {_percent(share)}</title>"


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{html.escape(printable(text))}</text>'
