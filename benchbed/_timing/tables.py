"""A run's timings as text."""

from collections.abc import Iterator, Sequence

from .._report.text import plain_table, printable
from .._report.wording import duration, number
from .record import CASES, Growth, Timed, Timings
from .timing_file import PERCENTILES

_HEADERS = ("compile", "start", "fit", "first map", "steady p50", "p95", "p99", "calls", "peak", "heap")


def timing_report(timings: Timings) -> str:
    lines = [[name, *_figures(timed)] for name, timed in timings.estimators.items() if timed.cases]
    parts = [
        "\n".join(map(printable, [f"Job: {timings.job}", f"Machine: {setting(timings)}", software(timings)])),
        plain_table(["estimator", *_HEADERS], lines) if lines else "",
        "\n".join(map(printable, untimed(timings))),
        growth_report(timings.growth) if timings.growth else "",
        f"The machine was too noisy: {timings.noise()}. Stop other work and run again."
        * bool(timings.noise()),
    ]
    return "\n\n".join(filter(None, parts))


def setting(timings: Timings) -> str:
    return f"{timings.machine}, {timings.threads} thread{'s' * (timings.threads > 1)}"


def software(timings: Timings) -> str:
    core = [
        f"{name} {timings.versions[name]}"
        for name in ("python", "numpy", "scipy", "numba")
        if name in timings.versions
    ]
    pools = {
        f"{pool.get('internal_api')} {pool['version']}"
        for pool in timings.thread_pools
        if pool.get("version")
    }
    return "Software: " + ", ".join([*core, *sorted(pools)])


def untimed(timings: Timings) -> Iterator[str]:
    for name, timed in timings.estimators.items():
        if timed.status != "ok":
            yield f"{name}: {timed.status}: {timed.reason}"


def growth_report(growth: Sequence[Growth]) -> str:
    axes = list(dict.fromkeys(each.axis for each in growth))
    cells: dict[str, dict[str, str]] = {}
    for each in growth:
        factors = "/".join(_factor(each.factors[name]) for name in (*CASES, "memory") if name in each.factors)
        cells.setdefault(each.estimator, {})[each.axis] = factors or each.status
    lines = [[name, *(found.get(axis, "") for axis in axes)] for name, found in cells.items()]
    reasons = dict.fromkeys(
        f"{each.estimator}: {each.status}: {each.reason}" for each in growth if each.reason
    )
    heading = "Growth at ten times the size: factors on fit / first map / steady (CPU time) / heap"
    return "\n".join([heading, plain_table(["estimator", *axes], lines), *map(printable, reasons)])


def _factor(value: float) -> str:
    return f"{value:.1f}" if value < 9.95 else f"{value:.0f}"


def _figures(timed: Timed) -> list[str]:
    return [
        duration(timed.compile_s) if timed.compile_s else "-",
        duration(timed.start_s),
        duration(timed.percentile("fit", 50)),
        duration(timed.percentile("first", 50)),
        *(duration(timed.percentile("steady", level)) for level in PERCENTILES),
        str(len(timed.calls("steady"))),
        f"{timed.peak_mb:.0f} MB",
        f"{number(timed.heap_mb)} MB",
    ]
