"""A comparison as text."""

from collections.abc import Iterator

from .._report.text import plain_table, printable
from .._report.wording import duration
from .comparison import Comparison
from .record import CASES, Timings
from .tables import setting


def file_line(label: str, timings: Timings) -> str:
    facts = [
        setting(timings),
        f"commit {timings.commit}" * bool(timings.commit),
        timings.date[:10],
        str(timings.job),
    ]
    noise = f"; too noisy: {timings.noise()}" * bool(timings.noise())
    return printable(f"{label}: {'; '.join(filter(None, facts))}{noise}")


def comparison_report(comparison: Comparison, baseline: Timings, later: Timings) -> str:
    lines = [
        [
            name,
            CASES[case],
            *(duration(timings.estimators[name].percentile(case, 50)) for timings in (baseline, later)),
            f"{ratio.value:.2f} [{ratio.low:.2f}, {ratio.high:.2f}]",
            "" if ratio.cpu is None else f"{ratio.cpu:.2f}",
            ratio.verdict,
        ]
        for (name, case), ratio in comparison.ratios.items()
    ]
    headers = ["estimator", "case", "baseline p50", "p50", "ratio [95 %]", "CPU ratio", "verdict"]
    table = plain_table(headers, lines) if lines else "The two files share no case."
    return "\n".join([table, *map(printable, _remarks(comparison, baseline, later))])


def _remarks(comparison: Comparison, baseline: Timings, later: Timings) -> Iterator[str]:
    corrections = "waiting for a core" + " and for changes in the machine's own speed" * comparison.steadied
    yield f"Ratios are of wall time, corrected for {corrections}."
    changes = [
        f"{name} {old} to {later.versions[name]}"
        for name, old in baseline.versions.items()
        if later.versions.get(name, old) != old
    ]
    if changes:
        yield f"Versions changed: {', '.join(changes)}."
    if comparison.new:
        yield f"No baseline, so not compared: {', '.join(comparison.new)}."
    for name, reason in comparison.lost.items():
        yield f"Missing: {name}: {reason}"
    for obstacle in comparison.obstacles:
        yield f"Not like for like: {obstacle}."
    if unclear := comparison.called("unclear"):
        yield (
            f"{len(unclear)} of {len(comparison.ratios)} cases are unclear: noise could hide a slowdown. "
            "Time both again on a quieter machine, or with more --rounds."
        )
