"""Compares recomputed scores with published ones."""

from collections.abc import Collection, Iterator, Sequence

from .rows import Row, grouped

# A score has moved when it differs by more than both of these, which allow for another CPU's rounding.
SHARE_OF_VALUE = 0.005
SHARE_OF_INTERVAL = 0.02
# Another library's optimiser is not ours to steady, and may stop elsewhere on another CPU.
_PEER_SLACK = 20
_ROUNDING = 1e-12
TOLERANCE = (
    f"{100 * SHARE_OF_VALUE:g} % of the value or {100 * SHARE_OF_INTERVAL:g} % of its interval's width"
    f" ({_PEER_SLACK} times that for peers)"
)
_PLACE = ("targets", "lead_s", "metric")


def differences(
    published: Sequence[Row],
    fresh: Sequence[Row],
    *,
    whole: bool,
    peers: Collection[str] = (),
    ranks: bool = True,
) -> Iterator[str]:
    """One line per estimator that differs on a scenario. `whole` says that all estimators were run."""
    before, after = grouped(published, "estimator"), grouped(fresh, "estimator")
    found = False
    for (name,), rows in after.items():
        if (name,) not in before:
            found = True
            yield f"{name}: missing from the board"
        elif changes := list(_changes(before[name,], rows, whole, _PEER_SLACK if name in peers else 1)):
            found = True
            yield f"{name}: {changes[0]}" + (f" (and {len(changes) - 1} more)" if len(changes) > 1 else "")
    if whole:
        gone = [f"{name}: on the board, but no longer run" for (name,) in before if (name,) not in after]
        yield from gone
        if ranks and not found and not gone:
            yield from _rank_changes(published, fresh)


def _changes(published: Sequence[Row], fresh: Sequence[Row], whole: bool, slack: float) -> Iterator[str]:
    before, after = (
        {place: rows[0] for place, rows in grouped(s, *_PLACE).items()} for s in (published, fresh)
    )
    for place in {**after, **before}:
        old, new = before.get(place), after.get(place)
        where = "{2} at {0}, lead {1:g} s".format(*place)
        if old is None:
            yield f"{where} is missing from the board"
        elif new is None:
            # Which metrics get an n/a row depends on who else ran.
            if whole or old.status == "ok":
                yield f"{where} is no longer scored"
        elif old.status != new.status:
            yield f"{where} was {old.status}, is {new.status}" + (f" ({new.reason})" if new.reason else "")
        elif _moved(old, new, slack):
            yield f"{where} was {_shown(old)}, is {_shown(new)}"


def _rank_changes(published: Sequence[Row], fresh: Sequence[Row]) -> Iterator[str]:
    """Rounding can tip a near tie, so ranks are compared only on boards whose scores are identical."""
    before = grouped(published, *_PLACE)
    for place, rows in grouped(fresh, *_PLACE).items():
        old = {row.estimator: row for row in before[place]}
        if all(old[row.estimator]._replace(rank=row.rank, reason=row.reason) == row for row in rows):
            for row in rows:
                if old[row.estimator].rank != row.rank and row.metric == "rmse":
                    where = f"rank at {row.targets}, lead {row.lead_s:g} s"
                    yield f"{row.estimator}: {where} was {old[row.estimator].rank}, is {row.rank}"


def _moved(old: Row, new: Row, slack: float) -> bool:
    width = 0.0 if new.low is None or new.high is None else new.high - new.low
    # A skill near 0 is no more exact than the ratio of errors behind it.
    size = abs((new.value or 0) - (new.metric == "skill"))
    allowed = slack * max(SHARE_OF_VALUE * size, SHARE_OF_INTERVAL * width, _ROUNDING)
    # The stretch of an interval magnifies rounding at its ends.
    parts = (
        (old.value, new.value, allowed),
        (old.low, new.low, 5 * allowed),
        (old.high, new.high, 5 * allowed),
    )
    return any(a != b and (a is None or b is None or not abs(a - b) <= limit) for a, b, limit in parts)


def _shown(row: Row) -> str:
    return f"{row.value:g}" + ("" if row.low is None or row.high is None else f" [{row.low:g}, {row.high:g}]")
