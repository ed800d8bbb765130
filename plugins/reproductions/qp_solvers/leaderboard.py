"""The solver leaderboard."""

import importlib.util
import platform
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import benchbed

from .race import FINISHED, PLAIN, RIVALS, STRIDES, Course, contestant

SIZES = (50, 100, 250, 500, 1000)
_DEFAULT_SIZE = 250
# Seconds that a solver gets for the single solves of one size, and for whole forecasts.
_SOLVING, _FORECASTING = 0.4, 1.0
# A solver that takes longer than this for one problem is left out of the larger sizes.
_SLOWEST = 0.25
_MOST_PROBLEMS = 200

_PROCEDURE = """\
The paper (Moreno-Blazquez, Fele and Alamo 2026, arXiv:2604.02932) was not available in full. The model, \
the grid and the solver are our reconstruction, so no figure here is comparable with the authors'.

Plain ADMM iterates until its answer is accurate enough, as the paper's abstract describes. The finish is \
ours: after a few iterations it solves exactly on the points that have a weight. k-admm uses it unless \
finish is false.

Times are CPU time on one thread of this processor: {processor}. A whole forecast is one call of predict on \
the simulated grid: {strides} solves and the work between them. It is what a user waits for. Its \
deadlines are the next reading, {step:.0f} ms later, and the end of its own horizon of {strides} readings.

The single solves are the problems that those forecasts pose, zone by zone, in the order in which they \
arose. Every solver is set up once per zone. OSQP and DAQP start from their previous answer. Slow solvers \
get fewer problems and forecasts, as the tables say, and each ratio compares on the same ones. A solver \
that needs over {slowest:g} s a problem is left out of the larger sizes.{missing}

An answer is a failure unless its constraint residual and its gap are both at most 1e-06. The gap is \
relative, and is measured to a lower bound on the optimum that we compute."""

Row = dict[str, Any]
_RATIOS = {FINISHED: "× finished ADMM", PLAIN: "× plain ADMM"}


def solver_leaderboard() -> benchbed.Reproduction:
    """K-ADMM against general QP solvers, at 50 to 1,000 points a zone."""
    record = benchbed.dataset("low-inertia-grid").observations
    missing = dict(_missing_rivals(record))
    entrants = [FINISHED, PLAIN, *(name for name in RIVALS if name not in missing)]
    boards: dict[int, list[Row]] = {}
    with threadpool_limits(1):
        for points in SIZES:
            course = Course(record, points)
            if points == _DEFAULT_SIZE:
                forecasts = _forecast_rows(course, entrants)
            boards[points] = sorted(_solve_rows(course, entrants), key=lambda row: row[_RATIOS[FINISHED]])
            entrants = [row["solver"] for row in boards[points] if row["solve (ms)"] <= 1e3 * _SLOWEST]
    tables = {f"Whole forecasts, {_DEFAULT_SIZE} points a zone": forecasts} | {
        f"Single solves, {points:,} points a zone": rows for points, rows in boards.items()
    }
    return benchbed.Reproduction(
        title="K-ADMM against general QP solvers (a reconstruction)",
        differences=_PROCEDURE.format(
            processor=_processor(),
            missing="".join(f" {name} did not run: {reason}." for name, reason in missing.items()),
            strides=STRIDES,
            step=1e3 * course.step,
            slowest=_SLOWEST,
        ),
        claims=list(_claims(forecasts, boards[_DEFAULT_SIZE])),
        tables={caption: [_shown(row) for row in rows] for caption, rows in tables.items()},
        figures={
            "One solve against the size of a zone, and whole forecasts": _figure(
                boards, forecasts, course.step
            )
        }
        if importlib.util.find_spec("matplotlib")
        else {},
    )


def _missing_rivals(record: benchbed.Observations) -> Iterator[tuple[str, str]]:
    """This also loads the others, so that no import is timed and the thread limit reaches them."""
    start = replace(record, times=record.times[:2], values=record.values[:2], covariates={})
    for name in RIVALS:
        try:
            contestant(name, SIZES[0]).fit(start)
        except benchbed.NotApplicable as reason:
            yield name, str(reason).rstrip(".")


def _solve_rows(course: Course, entrants: list[str]) -> Iterator[Row]:
    for name in entrants:
        result = course.solves(name, 1)
        # A zone serves about four problems, and has to be set up and warmed for them.
        each = 1.25 * result.seconds[0] + result.set_up[0] / 4
        count = _MOST_PROBLEMS if name in _RATIOS else int(min(_SOLVING / each, _MOST_PROBLEMS))
        result = course.solves(name, count) if count > 1 else result
        ours = {own: result if own == name else course.solves(own, max(count, 1)) for own in _RATIOS}
        yield {
            "solver": name,
            "problems": len(result.seconds),
            "set-up (ms)": 1e3 * result.set_up.mean(),
            "solve (ms)": 1e3 * result.seconds.mean(),
            **{_RATIOS[own]: result.seconds.sum() / each.seconds.sum() for own, each in ours.items()},
            "iterations": result.iterations.mean(),
            "finishing rounds": result.finishing_rounds.mean(),
            "worst gap": result.gap.max(),
            "worst residual": result.residual.max(),
            "zero weights (%)": 100 * result.zeros.mean(),
            "failures": int((result.solved == 0).sum()),
        }


def _forecast_rows(course: Course, entrants: list[str]) -> list[Row]:
    results = {name: course.forecasts(name, np.inf if name in _RATIOS else _FORECASTING) for name in entrants}
    rows = []
    for name, result in results.items():
        count, seconds = len(result.seconds), result.seconds.mean()
        met = [limit for limit in (course.step, STRIDES * course.step) if seconds <= limit]
        rows.append(
            {
                "solver": name,
                "forecasts": count,
                "forecast (ms)": 1e3 * seconds,
                **{title: seconds / results[own].seconds[:count].mean() for own, title in _RATIOS.items()},
                "largest difference (Hz)": np.abs(result.means - results[FINISHED].means[:count]).max(),
                "deadline met": f"{1e3 * met[0]:.0f} ms" if met else "neither",
            }
        )
    return sorted(rows, key=lambda row: row[_RATIOS[FINISHED]])


def _shown(row: Row) -> Row:
    def text(number: float) -> str:
        return "–" if np.isnan(number) else f"{number:,.0f}" if number >= 100 else f"{number:.3g}"

    return {name: text(cell) if isinstance(cell, float) else cell for name, cell in row.items()}


def _claims(forecasts: list[Row], solves: list[Row]) -> Iterator[benchbed.Claim]:
    def claim(text: str, value: float, published: str = "no figure seen") -> benchbed.Claim:
        return benchbed.Claim(
            claim=f"{text}, at {_DEFAULT_SIZE} points",
            published=published,
            value=float(value),
            verdict="not comparable",
        )

    for row in forecasts:
        if row["solver"] in _RATIOS:
            yield claim(
                f"Seconds for a whole forecast by {row['solver']}",
                row["forecast (ms)"] / 1e3,
                "under a second",
            )
    for work, rows in (("Whole forecast", forecasts), ("Single solve", solves)):
        best, *others = (row for row in rows if row["solver"] in RIVALS)
        for row in [best, *(row for row in others if row["solver"] == "quadprog")]:
            rival = f"the best rival ({row['solver']})" if row is best else row["solver"]
            for own, title in _RATIOS.items():
                yield claim(f"{work} by {own}: times faster than {rival}", row[title])


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.is_file() else None
    return named[1] if named else platform.processor() or platform.machine()


def _figure(boards: dict[int, list[Row]], forecasts: list[Row], step: float) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4.4), layout="constrained")
    solve, forecast = figure.subplots(1, 2)
    colours = {}
    for name, marker in zip((FINISHED, PLAIN, *RIVALS), "o*sD^vPX", strict=True):
        times = {
            size: row["solve (ms)"] for size, rows in boards.items() for row in rows if row["solver"] == name
        }
        if times:
            colours[name] = solve.loglog(list(times), list(times.values()), marker=marker, label=name)[
                0
            ].get_color()
    solve.set(xlabel="Points a zone", ylabel="One solve (ms)")
    solve.set_xticks(list(boards), [f"{points:,}" for points in boards])
    solve.minorticks_off()
    solve.grid(alpha=0.25)
    names = [row["solver"] for row in forecasts]
    forecast.scatter([row["forecast (ms)"] for row in forecasts], names, c=[colours[name] for name in names])
    forecast.set(xscale="log", xlabel=f"A whole forecast at {_DEFAULT_SIZE} points (ms)")
    forecast.grid(alpha=0.25)
    for seconds, label, style in ((step, "next reading", ":"), (STRIDES * step, "horizon", "--")):
        forecast.axvline(1e3 * seconds, color="0.3", linestyle=style, label=label)
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure
