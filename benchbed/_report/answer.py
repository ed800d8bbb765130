"""A verdict in words: which method to use, by how much, how surely and at what cost."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._durations import duration_text
from .._ranking.purposes import PURPOSES
from .._ranking.verdicts import Entrant, Estimate, Verdict
from . import wording
from .board import Board
from .commands import predict_command

# An equally good method is worth naming if it takes at most this share of the best one's time.
_CHEAPER = 1 / 3
_NAMED = 4
_LEVEL = 5e-4
WINNER_HEADERS = ("scenario", "for", "best", "error against the reference", "how surely", "per prediction")


class Answer(NamedTuple):
    heading: str
    best: str
    sentences: list[str]
    command: str


def answers(board: Board) -> Iterator[Answer]:
    for verdict in main_verdicts(board):
        best = verdict.entrants[0]
        sentences = (
            _margin(verdict),
            _certainty(verdict),
            _cost(board, best.name),
            _simpler(board, verdict),
            _cross_check(board, verdict),
        )
        heading = PURPOSES[verdict.purpose] + _leads(verdict.leads)
        command = _command(board, verdict)
        yield Answer(heading, board.shown_name(best.name), list(filter(None, sentences)), command)


def main_verdicts(board: Board) -> list[Verdict]:
    """Forecasts between sensors get a verdict of their own only where a map or a forecast is missing."""
    return board.verdicts[:2]


def winner_lines(board: Board) -> Iterator[tuple[str, ...]]:
    for verdict in main_verdicts(board):
        best, tied = verdict.entrants[0], _tied(verdict)
        yield (
            board.name,
            verdict.purpose,
            board.shown_name(best.name),
            "" if best.name == verdict.reference else _against(best.skill, verdict.reference),
            f"tied with {len(tied)} more" if tied else "clear lead" if verdict.entrants[1:] else "no rival",
            wording.duration(_latency(board, best.name)),
        )


def listed(names: Sequence[str], most: int = _NAMED) -> str:
    if len(names) > most + 1:
        return f"{', '.join(names[:most])} and {len(names) - most} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def percent(share: float) -> str:
    return f"{100 * share:.0f}" if abs(share) >= 0.095 else f"{100 * share:.1f}".replace("-0.0", "0.0")


def _leads(leads: Sequence[float]) -> str:
    if leads == [0]:
        return ""
    return ", " + " to ".join(dict.fromkeys(map(duration_text, (leads[0], leads[-1])))) + " ahead"


def _tied(verdict: Verdict) -> list[Entrant]:
    return [entrant for entrant in verdict.entrants[1:] if entrant.rank == 1]


def _against(gain: Estimate, rival: str) -> str:
    value, low, high = gain
    if value is None:
        return ""
    if max(abs(each or 0) for each in gain) < _LEVEL:
        return f"level with {rival}"
    sign, side = (1, "below") if value >= 0 else (-1, "above")
    ends = sorted(sign * end for end in (low, high) if end is not None)
    interval = f" [{percent(ends[0])}, {percent(ends[1])}]" if len(ends) == 2 else ""
    return f"{percent(sign * value)} %{interval} {side} {rival}"


def _margin(verdict: Verdict) -> str:
    best, *others = verdict.entrants
    parts = [_against(best.skill, verdict.reference)] * (best.name != verdict.reference)
    parts += [_against(each.deficit, each.name) for each in others[:1] if each.name != verdict.reference]
    return f"Its RMSE is {', and '.join(filter(None, parts))}." if any(parts) else ""


def _certainty(verdict: Verdict) -> str:
    if len(verdict.entrants) == 1:
        return "No rival ran."
    tied, resolution = _tied(verdict), verdict.resolution
    claim = f"It cannot be told from {listed([each.name for each in tied])}" if tied else "Its lead is clear"
    if resolution is None:
        return f"{claim}."
    return f"{claim}; this test separates differences above {percent(max(resolution, 0.001))} %."


def _latency(board: Board, name: str) -> float | None:
    timing = board.cells[name].timing if name in board.cells else {}
    return timing.get("predict_median_s") or timing.get("first_call_s")


def _cost(board: Board, name: str) -> str:
    if not (latency := _latency(board, name)):
        return ""
    fit = wording.duration(board.cells[name].timing["fit_s"])
    return f"It takes {fit} to fit and {wording.duration(latency)} for a prediction."


def _simpler(board: Board, verdict: Verdict) -> str:
    best, tied = verdict.entrants[0].name, _tied(verdict)
    simpler = next((each for each in tied if each.name == verdict.reference), None)
    if simpler is None and (own := _latency(board, best)):
        alike = board.timed_with(best)
        cheap = (e for e in tied if e.name in alike and (_latency(board, e.name) or own) <= _CHEAPER * own)
        simpler = next(cheap, None)
    if simpler is None or best == verdict.reference:
        return ""
    deficit, latency = simpler.deficit[0] or 0.0, _latency(board, simpler.name)
    facts = [f"RMSE {percent(deficit / max(1 - deficit, 1e-9))} % higher"]
    facts += [f"{wording.duration(latency)} for a prediction"] * bool(latency)
    return f"Simpler, and not shown to be worse: {simpler.name} ({', '.join(facts)})."


def _cross_check(board: Board, verdict: Verdict) -> str:
    found, best = verdict.cross_check, verdict.entrants[0].name
    if not found or found["change"] is None or not board.refit or not board.fit_on:
        return ""
    refit, fit_on = (duration_text(board.cross_check * seconds) for seconds in (board.refit, board.fit_on))
    change = f"{percent(abs(found['change']))} % {'higher' if found['change'] >= 0 else 'lower'}"
    if not found["keeps_lead"]:
        outcome = f"the winner changes to {found['best']}"
    else:
        outcome = "the winner is the same" if found["best"] == best else f"{found['best']} draws level"
    return f"Fitted every {refit} on {fit_on} instead, its RMSE is {change} and {outcome}."


def _command(board: Board, verdict: Verdict) -> str:
    if not board.predict:
        return ""
    options = board.cells[verdict.entrants[0].name].options
    return predict_command(board.predict, options, verdict.purpose, verdict.leads) if options else ""
