"""Timing files of several machines, kept beside the leaderboards, with one page for them all."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import quote

from .._errors import InputError
from .._files import decode_text, file_name, write_atomically
from .._report.text import markdown, markdown_table
from .._report.wording import duration
from .record import Timed, Timings
from .tables import setting, software
from .timing_file import read_timings

_TITLE = "# Timings by machine"
_INTRODUCTION = (
    "Written by `benchbed compare FILE... --out FOLDER` from the timing files beside this page. Each cell "
    "gives median fit / median first map on new geometry / p95 of a steady prediction, in wall time."
)


def merge(files: Sequence[Path], leaderboards: Path) -> Path:
    """A file replaces the one of the same machine, threads and scenario. The others stay."""
    folder = leaderboards / "machines"
    page = folder / "README.md"
    if page.exists() and not decode_text(page.read_bytes()).startswith(_TITLE):
        raise InputError(f"{page} would be overwritten. Move it away, or give --out another folder.")
    # Everything is read before anything is written, so a bad file changes nothing.
    runs = {path.name: read_timings(path) for path in sorted(folder.glob("*.json"))}
    texts = {}
    for file in files:
        timings = read_timings(file)
        name = f"{file_name(f'{timings.job.scenario} {setting(timings)}')}.json"
        runs[name], texts[name] = timings, decode_text(file.read_bytes())
    for name, text in texts.items():
        write_atomically(folder / name, text)
    write_atomically(page, "\n\n".join([_TITLE, _INTRODUCTION, *_sections(runs)]) + "\n")
    return page


def _sections(runs: dict[str, Timings]) -> Iterator[str]:
    for job in sorted({timings.job for timings in runs.values()}, key=str):
        own = {name: runs[name] for name in sorted(runs) if runs[name].job == job}
        estimators = sorted({name for timings in own.values() for name in timings.estimators})
        lines = [
            [name, *(_cell(timings.estimators.get(name)) for timings in own.values())] for name in estimators
        ]
        yield f"## {markdown(str(job))}"
        yield markdown_table(["estimator", *map(setting, own.values())], lines)
        yield "\n".join(_source(name, timings) for name, timings in own.items())


def _cell(timed: Timed | None) -> str:
    if timed is None or timed.status != "ok":
        return timed.status if timed else "not timed"
    levels = {"fit": 50, "first": 50, "steady": 95}
    return " / ".join(
        duration(timed.percentile(case, p)) if case in timed.cases else "-" for case, p in levels.items()
    )


def _source(name: str, timings: Timings) -> str:
    commit = f", commit {timings.commit}" * bool(timings.commit)
    noise = f" The machine was too noisy: {timings.noise()}." * bool(timings.noise())
    facts = f"{timings.system}, {timings.date[:10]}{commit}. {software(timings)}.{noise}"
    return f"- [{markdown(setting(timings))}]({quote(name)}): {markdown(facts)}"
