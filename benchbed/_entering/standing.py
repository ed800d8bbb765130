"""Where a newcomer stands, in words."""

import collections
from collections.abc import Iterator, Sequence

from .._ranking.purposes import PURPOSES
from .._ranking.verdicts import Entrant, Verdict
from .._report import answer, overall_text, wording
from .._report.board import Board
from .._report.summary import capped
from .._report.text import plain_table, printable

_MOST_LINES = 20
_NAMED = 6


def standing(name: str, boards: Sequence[Board]) -> str:
    found = [
        (board, verdict, own)
        for board in boards
        for verdict in answer.main_verdicts(board)
        if (own := verdict.entrant(name) or next((e for e in verdict.entrants if _is(e.name, name)), None))
    ]
    unscored = [
        f"{board.name}: {status}: {reason}"
        for board in boards
        for estimator, status, reason in board.unscored()
        if _is(estimator, name)
    ]
    parts = [_places(found), _overall(name, boards), _meetings(found), _weakest(found)] if found else []
    parts.append(capped(unscored, 6, "reasons for a missing score"))
    return "\n\n".join("\n".join(map(printable, lines)) for part in parts if (lines := list(part)))


_Found = Sequence[tuple[Board, Verdict, Entrant]]


def _is(title: str, name: str) -> bool:
    return title == name or title.startswith(f"{name}(")


def _places(found: _Found) -> list[str]:
    lines = []
    for board, verdict, own in found:
        tied = sum(each.rank == own.rank for each in verdict.entrants) - 1
        rank = f"{own.rank} of {len(verdict.entrants)}" + f", tied with {tied}" * bool(tied)
        best = verdict.entrants[0]
        skills = (wording.with_interval(*own.skill), f"{best.name} {wording.number(best.skill[0])}")
        lines.append((board.name, verdict.purpose, rank, *skills))
    headers = ("scenario", "for", f"rank of {found[0][0].shown_name(found[0][2].name)}", "its skill", "best")
    return capped(plain_table(headers, lines).splitlines(), _MOST_LINES, "lines")


def _overall(name: str, boards: Sequence[Board]) -> Iterator[str]:
    standings = overall_text.overall(boards)
    for own in standings if len(boards) > 1 else ():
        if own.estimator == name:
            entries = sum(each[:2] == own[:2] for each in standings)
            yield (
                f"{PURPOSES[own.purpose]}, {own.data} data: place {own.place} of {entries}, with a skill of "
                f"{wording.with_interval(own.skill, own.low, own.high)} on {overall_text.ran_on(own)}."
            )


def _meetings(found: _Found) -> Iterator[str]:
    """A rival is beaten if it ranks lower on most of the lines on which the two meet.

    Half of them is enough if the rest are ties.
    """
    signs = collections.defaultdict(list)
    for _, verdict, own in found:
        for rival in verdict.entrants:
            if rival is not own:
                signs[rival.name].append((rival.rank > own.rank) - (rival.rank < own.rank))
    groups: dict[str, list[str]] = {"It beats": [], "It is beaten by": [], "It ties or trades wins with": []}
    for name, own_signs in sorted(signs.items(), key=lambda item: sum(item[1])):
        needed = len(own_signs) + (1 in own_signs and -1 in own_signs)
        wins, losses = (2 * own_signs.count(sign) >= needed for sign in (1, -1))
        groups[list(groups)[0 if wins else 1 if losses else 2]].append(name)
    for words, rivals in groups.items():
        yield f"{words} {answer.listed(rivals, _NAMED) or 'none'}."


def _weakest(found: _Found) -> Iterator[str]:
    board, verdict, own = max(found, key=lambda item: item[2].deficit[0] or 0)
    if not (deficit := own.deficit[0]) or own.rank == 1:
        return
    yield (
        f"It is weakest on {board.name} ({PURPOSES[verdict.purpose].lower()}), where the RMSE of "
        f"{verdict.entrants[0].name} is {answer.percent(deficit)} % lower."
    )
    if len(verdict.leads) > 1:
        ratios = {}
        for lead in verdict.leads:
            table = board.tables[verdict.targets, lead]
            mine, best = (table.get(name, {}).get("rmse") for name in (own.name, verdict.entrants[0].name))
            if mine and best and mine.value:
                ratios[lead] = (best.value or 0) / mine.value
        if ratios:
            lead = min(ratios, key=ratios.__getitem__)
            yield f"The gap there is widest {wording.lead(lead)}: {answer.percent(1 - ratios[lead])} %."
