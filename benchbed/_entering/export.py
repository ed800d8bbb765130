"""Writes a scenario's splits as CSV files, for a method that runs elsewhere."""

import csv
import hashlib
import pickle
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._model.arrays import Array, Observations
from .._protocol.scenario import Scenario
from .._protocol.task import Fold, Task
from .._protocol.task_info import TaskInfo
from .._report.text import csv_cell

FORMAT = 1
KEY_COLUMNS = ("scenario", "split", "time", "lead_s", "target")
_MOST_ROWS = 20_000_000
_README = """\
# A benchbed task

`predictions.csv` has a line for each prediction that is wanted. Fill in `mean`, and `std` if your method
gives one, and change nothing else. Then score it:

    benchbed enter NAME --predictions predictions.csv

Each split is one fit, and has a folder with the sites and readings that your method may use in it.

- Fit on the lines of `readings.csv` where `training` is 1.
- For a line of `predictions.csv`, use no reading later than its `time`, and none from another split's folder.
  The prediction is for `time` plus `lead_s`, at `x` and `y`.
- A method that predicts only at sensors may leave every line empty where `targets` is not `observed`.

Times are seconds, and positions are metres. Values are {quantity}. Further columns hold what else a method
inside benchbed would be given. Nothing can check that these rules were kept, so the entry is labelled
unverified.
{credit}"""


def split_name(history: Observations) -> str:
    """From what an estimator is given to fit on, so that it can find its lines again."""
    described = np.r_[history.times[[0, -1]], len(history.times), history.xy.ravel()]
    return "s" + hashlib.sha256((described.round(2) + 0.0).astype("<f8").tobytes()).hexdigest()[:10]


def export(scenario: Scenario, pickled: Sequence[bytes], info: TaskInfo, folder: Path) -> tuple[int, int]:
    """Returns the number of splits, and of predictions that are wanted."""
    tasks = [
        pickle.loads(task) for task, each in zip(pickled, info.episodes, strict=True) if each.repeats is None
    ]
    splits = [(task, fold) for task in tasks for fold in task.folds]
    wanted = sum(part.truth.size for _, fold in splits for part in fold.targets.values())
    if wanted > _MOST_ROWS:
        raise InputError(
            f"'{scenario.name}' asks for {wanted:,} predictions, which is too many for a CSV file. "
            "Lower max_issues or raise grid_stride in a copy of the scenario."
        )
    if (folder / "predictions.csv").exists():
        raise InputError(f"{folder / 'predictions.csv'} would be overwritten. Give --out another folder.")
    for task, fold in splits:
        _write_split(task, fold, folder / split_name(task.history(fold)))
    quantity = f"{info.quantity} in {info.unit}" if info.unit else info.quantity
    credit = f"\nData: {info.credit}\n" if info.credit else ""
    (folder / "README.md").write_text(_README.format(quantity=quantity, credit=credit), "utf-8")
    ahead = [name for name in ("clear_sky", "extraterrestrial") if name in tasks[0].record.covariates]
    header = [*KEY_COLUMNS, "targets", "x", "y", *ahead, "mean", "std", "format"]
    lines = (line for task, fold in splits for line in _wanted(csv_cell(scenario.name), task, fold, ahead))
    return len(splits), _write(folder / "predictions.csv", header, lines)


def _wanted(scenario: str, task: Task, fold: Fold, ahead: Sequence[str]) -> Iterator[list[Any]]:
    name = split_name(task.history(fold))
    sets = [targets for targets, part in fold.targets.items() for _ in part.xy]
    for issue in task.issues:
        query, time = task.query(list(fold.targets.values()), issue), float(task.record.times[issue])
        known = [_by_site(query.covariates[each], len(sets)) for each in ahead]
        for at, lead in enumerate(query.leads.tolist()):
            rows = np.column_stack([query.xy, *(each[at] for each in known)]).tolist()
            for target, row in enumerate(rows):
                yield [scenario, name, time, lead, target, sets[target], *row, "", "", FORMAT]


def _write_split(task: Task, fold: Fold, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    record = task.stream(fold)
    sites = len(record.xy)
    _write(folder / "sites.csv", ["site", "x", "y"], ([at, *xy] for at, xy in enumerate(record.xy.tolist())))
    columns = {"value": record.values}
    for name, rows in record.covariates.items():
        if rows.ndim == 1 or (rows.shape[1:] == (sites,) and name not in ("wind", "input")):
            columns[name] = _by_site(rows, sites)
        else:
            parts = rows.reshape(len(rows), -1).T
            columns |= {f"{name}_{at + 1}": _by_site(part, sites) for at, part in enumerate(parts)}
    training = range(task.training.start, task.training.stop)
    lines = (
        [time, site, int(step in training), *("" if cell != cell else cell for cell in row)]
        for step, time in enumerate(record.times.tolist())
        for site, row in enumerate(np.column_stack([each[step] for each in columns.values()]).tolist())
    )
    _write(folder / "readings.csv", ["time", "site", "training", *map(csv_cell, columns)], lines)


def _by_site(rows: Array, sites: int) -> Array:
    return np.broadcast_to(rows.reshape(len(rows), -1), (len(rows), sites))


def _write(path: Path, header: Sequence[str], lines: Iterator[list[Any]]) -> int:
    count = 0
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for line in lines:
            writer.writerow(line)
            count += 1
    return count
