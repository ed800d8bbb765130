"""The solver leaderboard."""

import importlib.util
import platform
import re
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import benchbed

from ...datasets.simulated.low_inertia_grid import low_inertia_grid
from ...estimators.k_admm import qp
from ...estimators.k_admm.problem import TOLERANCE
from .race import K_ADMM, STRIDES, Course, race

SIZES = (50, 100, 250, 500, 1000)
_DEFAULT_SIZE = 250
# The work, as `qp.work` counts it, that one general solver gets at one size.
_WORK = 3000
_MOST_PROBLEMS = 200

_PROCEDURE = """\
The paper (Moreno-Blazquez, Fele and Alamo 2026, arXiv:2604.02932) was not available in full. The model, \
the grid and the solver are our reconstruction, so no figure here is comparable with the authors'.

Times are CPU time on one thread of this processor: {processor}. The problems are those that forecasts of \
the scenario grid-frequency pose, solved one at a time, zone by zone, in the order in which they arose. \
Every solver is set up once per zone. OSQP and DAQP start from their previous answer, after an untimed \
first problem. Slow solvers get fewer problems, as the tables say; “× k-admm” compares on those same \
problems.{missing}

An answer is a failure unless its constraint residual and its gap are both at most {tolerance:g}. The gap \
is relative, and is measured to a lower bound on the optimum that we compute. Finishing rounds are \
K-ADMM's exact solves on the support, and are part of its time.

A forecast is {strides} solves and the work between them. It is measured for K-ADMM; for the others it is \
that time plus {strides} times the difference per solve. Its deadlines are the next reading, {step:.0f} ms \
later, and the end of its own horizon of {strides} readings."""

Row = dict[str, Any]


def solver_leaderboard() -> benchbed.Reproduction:
    """K-ADMM against general QP solvers, at 50 to 1,000 points a zone."""
    record = low_inertia_grid().observations
    rivals = [name for name in qp.EXTRAS if qp.installed(name)]
    for name in set(rivals) - {"scipy"}:
        qp.require(name)  # Loaded now, so that no import is timed and the thread limit reaches it.
    with threadpool_limits(1):
        courses = [Course(record, points) for points in SIZES]
        boards = {c.points: [_row(name, c) for name in (K_ADMM, *rivals)] for c in courses}
    step = courses[0].step
    for rows in boards.values():
        rows.sort(key=lambda row: row["× k-admm"])
    figures = (
        {"Time against zone size": _figure(boards, step)} if importlib.util.find_spec("matplotlib") else {}
    )
    return benchbed.Reproduction(
        title="K-ADMM against general QP solvers (a reconstruction)",
        differences=_procedure(rivals, step),
        claims=_claims(boards[_DEFAULT_SIZE]),
        tables={
            f"{points:,} points a zone": [_shown(row) for row in rows] for points, rows in boards.items()
        },
        figures=figures,
    )


def _row(name: str, course: Course) -> Row:
    count = _MOST_PROBLEMS if name == K_ADMM else int(_WORK / qp.work(name, course.points))
    runs = course.sample(int(np.clip(count, 1, _MOST_PROBLEMS)))
    result = race(name, runs)
    own = result if name == K_ADMM else race(K_ADMM, runs)
    forecast = course.forecast_seconds + STRIDES * (result.seconds.mean() - own.seconds.mean())
    met = [limit for limit in (course.step, STRIDES * course.step) if forecast <= limit]
    return {
        "solver": name,
        "problems": len(result.seconds),
        "set-up (ms)": 1e3 * result.set_up.mean(),
        "solve (ms)": 1e3 * result.seconds.mean(),
        "× k-admm": result.seconds.sum() / own.seconds.sum(),
        "iterations": result.iterations.mean(),
        "finishing rounds": result.finishing_rounds.mean(),
        "worst gap": result.gap.max(),
        "worst residual": result.residual.max(),
        "zero weights (%)": 100 * result.zeros.mean(),
        "failures": int((result.solved == 0).sum()),
        "forecast (ms)": 1e3 * forecast,
        "deadline met": f"{1e3 * met[0]:.0f} ms" if met else "neither",
    }


def _shown(row: Row) -> Row:
    def text(number: float) -> str:
        return "–" if np.isnan(number) else f"{number:,.0f}" if number >= 100 else f"{number:.3g}"

    return {name: text(cell) if isinstance(cell, float) else cell for name, cell in row.items()}


def _claims(rows: list[Row]) -> list[benchbed.Claim]:
    forecast = next(row["forecast (ms)"] / 1e3 for row in rows if row["solver"] == K_ADMM)
    figures = [("Seconds for a whole forecast by K-ADMM", "under a second", forecast)] + [
        (f"Times faster than {row['solver']}", "no figure seen", row["× k-admm"])
        for row in rows
        if row["solver"] != K_ADMM
    ]
    return [
        benchbed.Claim(
            claim=f"{claim}, at {_DEFAULT_SIZE} points",
            published=published,
            value=float(value),
            verdict="not comparable",
        )
        for claim, published, value in figures
    ]


def _procedure(rivals: list[str], step: float) -> str:
    missing = "".join(
        f' {name} did not run: pip install ".[{extra}]".'
        for name, extra in qp.EXTRAS.items()
        if name not in rivals
    )
    return _PROCEDURE.format(
        processor=_processor(), missing=missing, tolerance=TOLERANCE, strides=STRIDES, step=1e3 * step
    )


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.is_file() else None
    return named[1] if named else platform.processor() or platform.machine()


def _figure(boards: dict[int, list[Row]], step: float) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4.2), layout="constrained")
    solve, forecast = figure.subplots(1, 2)
    for axes, column in ((solve, "solve (ms)"), (forecast, "forecast (ms)")):
        for name, marker in zip((K_ADMM, *qp.EXTRAS), "osD^vPX", strict=True):
            times = [row[column] for rows in boards.values() for row in rows if row["solver"] == name]
            if times:
                axes.loglog(list(boards), times, marker=marker, label=name)
        axes.set(xlabel="points a zone", ylabel=f"time per {column}")
        axes.set_xticks(list(boards), [f"{points:,}" for points in boards])
        axes.minorticks_off()
        axes.grid(alpha=0.25)
    for seconds, label, style in ((STRIDES * step, "horizon", "--"), (step, "next reading", ":")):
        forecast.axhline(1e3 * seconds, color="0.3", linestyle=style, label=label)
    figure.legend(*forecast.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure
