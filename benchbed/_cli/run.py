"""`benchbed run`."""

import shutil
from pathlib import Path
from typing import Any

import click

from .._benchmark import Benchmark, Settings
from .._entering.submissions import Submissions
from .._errors import InputError
from .._files import cache_folder
from .._own_scenario import OwnScenario, write_scenario
from .._protocol.automatic import parse_leads
from .._protocol.catalogue import select_scenarios
from .._report.folder import check_writable
from .._report.summary import capped, summary
from .._report.terminal import terminal_report
from .._report.text import printable
from .board_check import check_boards
from .options import load_registry, plugin_option
from .own_data import own_data_options
from .running import conclude, settings_options, submissions_option, traceback_if
from .unchanged import LastAnswer

# With progress and the closing lines, a run then prints at most 50.
_ANSWER_LINES = 41
_MOST_NOTES = 12


@click.command()
@click.option("--suite", metavar="NAME", help="quick (the default), real, full, or a suite file.")
@click.option("--scenario", "scenarios", multiple=True, metavar="NAME", help="A name or a file. Repeatable.")
@click.option(
    "--estimator", "estimators", multiple=True, metavar="NAME", help="Run only this one. Repeatable."
)
@plugin_option
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="results", show_default=True)
@own_data_options
@click.option("--leads", metavar="0,10,30", help="Seconds ahead, or 15min,1h,1d. With --readings.")
@click.option(
    "--episodes",
    type=click.IntRange(1),
    help="How many fits to score; more is surer and slower.  [default: 24]",
)
@click.option("--boards", is_flag=True, help="Print the whole boards too.")
@click.option("--check", is_flag=True, help="Compare with the boards in --out, and change nothing there.")
@submissions_option
@settings_options
def command(
    suite: str | None,
    scenarios: tuple[str | Path, ...],
    estimators: tuple[str, ...],
    plugin_files: tuple[str, ...],
    out: Path,
    own_data: dict[str, Any],
    leads: str | None,
    episodes: int | None,
    boards: bool,
    check: bool,
    submissions: Path | None,
    **settings: Any,
) -> None:
    """Score estimators on scenarios and write leaderboards.

    Exit code 0: all ran. 1: a cell failed, or --check found a difference. 2: bad usage or input.
    """
    if leads is not None and not own_data:
        raise InputError("--leads goes with --readings. In a scenario file, set 'leads' under [protocol].")
    if check and not (out / "leaderboard.csv").is_file():
        raise InputError(f"There is no {out / 'leaderboard.csv'} to check. Name its folder with --out.")
    submitted = Submissions(submissions)
    registry = load_registry([*plugin_files, *submitted.plugin_files()])
    submitted.register(registry)
    for name in estimators:
        registry.get("estimator", name)
    said: list[str] = []
    if own_data:
        if not check:
            check_writable(out)
        wanted = None if leads is None else parse_leads(leads)
        chosen = write_scenario(
            own_data, wanted, episodes, registry, cache_folder() / "check" if check else out
        )
        scenarios, said = (*scenarios, chosen.path), _tell(chosen)
    selected = select_scenarios(suite, scenarios, episodes)
    benchmark = Benchmark(registry, selected, estimators, Settings(**settings))
    if not check:
        check_writable(out)
    for plan in benchmark.plans:
        submitted.restrict(plan)
    with traceback_if(settings["debug"]):
        benchmark.run_plans(benchmark.plans, cache_folder() / "store" if check else out / "store")
    width = shutil.get_terminal_size((150, 24)).columns if boards else None
    last = LastAnswer(benchmark.plans, out, [said, width])
    is_repeatable = not (check or submissions or settings["debug"])
    if is_repeatable and not settings["force"] and (answer := last.recall()):
        click.echo(f"{answer}\n\n{_closing_line(benchmark, out)}")
        return
    with traceback_if(settings["debug"]):
        benchmark.make_boards()
    submitted.mark(benchmark.boards)
    if check:
        conclude(benchmark, differs=check_boards(benchmark, out, whole=not estimators))
    answer = _publish(benchmark, out, said, width)
    if is_repeatable:
        last.keep(answer)
    conclude(benchmark)


def _tell(chosen: OwnScenario) -> list[str]:
    """Print what was read and chosen, and return it line by line."""
    warnings = [note for note in chosen.notes if note.startswith("Warning: ")]
    others = [note for note in chosen.notes if note not in warnings]
    warnings = capped(warnings, _MOST_NOTES // 2, "warnings")
    notes = [*capped(others, _MOST_NOTES - len(warnings), "notes"), *warnings]
    lines = [*chosen.remarks, *[f"Read {chosen.read}:"] * bool(notes), *(f"  {note}" for note in notes)]
    lines.append("Scenario: " + ", ".join(f"{key} = {value}" for key, value in chosen.settings.items()))
    lines += [f"  To change it, edit {chosen.path} and run with --scenario {chosen.path}", ""]
    click.echo("\n".join(map(printable, lines)))
    return [line.strip() for line in lines]


def _publish(benchmark: Benchmark, out: Path, said: list[str], width: int | None) -> str:
    """Returns the answer that it printed. With a `width`, that starts with the whole boards."""
    notice, answer = benchmark.write(out), ""
    if boards := benchmark.scored_boards():
        answer = "" if width is None else terminal_report(boards, width) + "\n\n"
        answer += summary(boards, _ANSWER_LINES - len(said), said=said)
        click.echo(f"{answer}\n\n{_closing_line(benchmark, out)}")
    if notice:
        click.echo(notice, err=True)
    return answer


def _closing_line(benchmark: Benchmark, out: Path) -> str:
    return f"{benchmark.summary} The report is {out / 'index.html'}"
