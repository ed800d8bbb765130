"""Which is the most accurate method that meets a deadline?"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from .._errors import InputError
from .._ranking.rows import Row, grouped
from .._report.text import plain_table, printable
from .._report.wording import duration, number
from .record import Timings

PERCENTILE = 95
_UNITS = {"us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0}


@dataclass(frozen=True)
class Candidate:
    name: str
    rmse: float
    steady: float
    first: float
    # Its rank on each of the scenario's tables, one for each target set and lead.
    ranks: Mapping[tuple, int]

    def ties_with(self, best: "Candidate") -> bool:
        return all(rank <= best.ranks[table] for table, rank in self.ranks.items())


def parse_deadline(text: str) -> float:
    found = re.fullmatch(r"\s*(\d*\.?\d+(?:e[-+]?\d+)?)\s*(\w+)\s*", text.lower())
    if not found or found[2] not in _UNITS or not 0 < float(found[1]) < math.inf:
        raise InputError(f"The deadline '{text}' is not a time. Give one with its unit, such as 100ms or 2s.")
    return float(found[1]) * _UNITS[found[2]]


class Choice:
    """Only a method with a score on every table takes part: the others do a smaller job."""

    def __init__(self, timings: Timings, rows: Sequence[Row], deadline: float) -> None:
        self._deadline, self._noisy = deadline, bool(timings.noise())
        timed = {name: each for name, each in timings.estimators.items() if each.status == "ok"}
        rows = [row for row in rows if row.estimator in timed]
        tables = {(row.targets, row.lead_s) for row in rows if row.status == "ok"}
        self._left_out: dict[str, str] = {}
        self.candidates: list[Candidate] = []
        for (name,), own in grouped(rows, "estimator").items():
            scored = {(row.targets, row.lead_s): row for row in own if row.status == "ok"}
            if not scored or set(scored) != tables:
                self._left_out[name] = next(
                    (f"{row.status}: {row.reason}" for row in own if row.reason), "no score"
                )
                continue
            rmse = math.sqrt(sum((row.value or 0) ** 2 for row in scored.values()) / len(scored))
            latencies = (timed[name].percentile(case, PERCENTILE) for case in ("steady", "first"))
            ranks = {table: row.rank or 0 for table, row in scored.items()}
            self.candidates.append(Candidate(name, rmse, next(latencies), next(latencies), ranks))
        self.candidates.sort(key=lambda each: (each.rmse, each.steady))
        self.in_time = [each for each in self.candidates if each.steady <= deadline]

    def report(self, source: str) -> str:
        lines = [
            [each.name, number(each.rmse), duration(each.steady), duration(each.first), self._verdict(each)]
            for each in self.candidates
        ]
        headers = ["estimator", "rmse", f"steady p{PERCENTILE}", f"first map p{PERCENTILE}", "deadline"]
        heading = (
            f"Deadline {duration(self._deadline)}: p{PERCENTILE} of steady wall time decides. "
            f"RMSE is over all target sets and leads of the same job, {source}."
        )
        notes = [f"{name} takes no part: {reason}" for name, reason in self._left_out.items()]
        table = [plain_table(headers, lines)] * bool(lines)
        return "\n".join([printable(heading), *table, *map(printable, [*notes, "", *self._answer()])])

    def _verdict(self, each: Candidate) -> str:
        return "misses" if each.steady > self._deadline else "meets"

    def _answer(self) -> Iterator[str]:
        limit = duration(self._deadline)
        if not self.in_time:
            fastest = min(self.candidates, key=lambda each: each.steady, default=None)
            yield f"No method meets {limit}." + (
                f" The fastest is {fastest.name}, at {duration(fastest.steady)}." if fastest else ""
            )
            return
        best = self.in_time[0]
        yield f"Most accurate within {limit}: {best.name} (p{PERCENTILE} {duration(best.steady)})."
        if tied := sorted(
            (each for each in self.in_time[1:] if each.ties_with(best)), key=lambda e: e.steady
        ):
            names = ", ".join(f"{each.name} ({duration(each.steady)})" for each in tied)
            yield f"Tied with it, as it outranks them at no target set or lead: {names}."
        if best.first > self._deadline:
            other = next((each.name for each in self.in_time if each.first <= self._deadline), None)
            advice = f"take {other}" if other else "no method is in time"
            yield f"Its first map takes {duration(best.first)}. If sensors or targets often change, {advice}."
        if self._noisy:
            yield "The machine was noisy, so a method that misses narrowly may be in time on a quiet one."
