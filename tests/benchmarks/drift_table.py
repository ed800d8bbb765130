"""Prints `drift` against its best rival on every real scenario and task, from a folder of boards.

python tests/benchmarks/drift_table.py [FOLDER]
"""

import argparse
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import NamedTuple

from tabulate import tabulate

from benchbed import InputError
from benchbed._report.folder import read_boards

OURS = "drift"
HEADERS = ["Source", "Scenario", "Task", "Best rival", "RMSE against it", "Worst lead", "Coverage"]
GROUPS = {False: "Sources set aside", True: "Sources that shaped it"}


class Line(NamedTuple):
    """ratio: of RMSE, averaged over the task's leads. worst: the largest against any rival at any lead."""

    shaped: bool
    source: str
    scenario: str
    task: str
    rival: str = ""
    ratio: float | None = None
    worst: float | None = None
    coverage: float | None = None


def task_of(targets, lead):
    return "forecast at sensors" if targets == "observed" else "forecast of the map" if lead else "map"


def compared(tables):
    """The rival must have a score at every lead. Our own variants are no rivals."""
    if not all(OURS in table for table in tables):
        return ("drift has no score",)
    ratios = {
        name: [table[OURS]["rmse"].value / table[name]["rmse"].value for table in tables]
        for name in tables[0]
        if not name.startswith(OURS) and all(name in table and table[name]["rmse"].value for table in tables)
    }
    if not ratios:
        return ("none",)
    rival = max(ratios, key=lambda name: geometric_mean(ratios[name]))
    covered = [table[OURS]["coverage"].value for table in tables if "coverage" in table[OURS]]
    worst = max(map(max, ratios.values()))
    return rival, geometric_mean(ratios[rival]), worst, fmean(covered) if covered else None


def lines_of(board):
    if board.simulated or OURS not in board.cells:
        return
    tasks = {}
    for (targets, lead), table in board.tables.items():
        if table:
            tasks.setdefault(task_of(targets, lead), []).append(table)
    for task, tables in tasks.items():
        yield Line(board.cells[OURS].shaped_here, board.source, board.name, task, *compared(tables))


def change(ratio):
    return "" if ratio is None else f"{100 * (ratio - 1):+.1f} %"


def summary(lines):
    """Each source counts once in the mean, however many scenarios it has."""
    scored = [line for line in lines if line.ratio is not None]
    if not scored:
        return "No task has a score."
    sources = {line.source for line in scored}
    mean = geometric_mean(geometric_mean(x.ratio for x in scored if x.source == name) for name in sources)
    level = sum(line.ratio <= 1.01 for line in scored)
    covering = sum(0.865 <= (line.coverage or 0) < 0.935 for line in scored)
    return (
        f"Mean over sources: {change(mean)}. Worst task: {change(max(line.ratio for line in scored))}. "
        f"Of {len(lines)} tasks, {level} are ahead or within 1 %, and {covering} cover 87 to 93 %."
    )


def report(boards):
    lines, parts = [line for board in boards for line in lines_of(board)], []
    for shaped, title in GROUPS.items():
        if group := sorted((line for line in lines if line.shaped == shaped), key=lambda line: line[1:4]):
            rows = [
                [
                    *x[1:5],
                    change(x.ratio),
                    change(x.worst),
                    "" if x.coverage is None else f"{100 * x.coverage:.0f} %",
                ]
                for x in group
            ]
            parts += [
                f"### {title}",
                tabulate(rows, HEADERS, "github", disable_numparse=True),
                summary(group),
            ]
    return "\n\n".join(parts)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parents[2] / "leaderboards")
    folder = parser.parse_args(arguments).folder
    try:
        text = report(read_boards(folder).values())
    except InputError as error:
        parser.error(str(error))
    if not text:
        parser.error(
            f"{folder} has no real board with drift on it. Run `benchbed run --suite real --out` first."
        )
    print(text)


if __name__ == "__main__":
    main()
