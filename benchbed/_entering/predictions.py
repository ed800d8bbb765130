"""An estimator that answers from a file of predictions made elsewhere."""

import dataclasses
import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._errors import InputError
from .._files import decode_text
from .._model.arrays import Array, Observations, Prediction, Query
from .._model.estimator import Traits
from .._plugins.entry import Entry
from .._plugins.registry import Registry
from .._report.board import UNVERIFIED
from .._report.text import from_csv_cell
from .._runner.plan import Plan
from .export import FORMAT, KEY_COLUMNS, split_name

if TYPE_CHECKING:
    import pandas as pd

_NUMBERS = ("time", "lead_s", "target", "mean", "std")
# R and spreadsheets write 15 digits.
_SAME_SECONDS = 1e-4


class Predictions:
    """`splits` holds, by split, rows of time, lead, target, mean and std."""

    def __init__(self, splits: dict[str, Array], traits: Traits) -> None:
        self.splits, self.traits = splits, traits

    def fit(self, history: Observations) -> None:
        self._name = split_name(history)
        if self._name not in self.splits:
            raise InputError(
                f"the file has no lines for this scenario's split {self._name}. Export the scenario again"
            )

    def predict(self, recent: Observations, query: Query) -> Prediction:
        rows, time = self.splits[self._name], recent.times[-1]
        rows = rows[(np.abs(rows[:, 0] - time) < _SAME_SECONDS) & (rows[:, 2] < len(query.xy))]
        found = np.full((2, len(query.leads), len(query.xy)), np.nan)
        for at, lead in enumerate(query.leads):
            own = rows[np.abs(rows[:, 1] - lead) < _SAME_SECONDS]
            found[:, at, own[:, 2].astype(int)] = own[:, 3:].T
        for at, target in np.argwhere(np.isnan(found[0]))[:1]:
            raise InputError(
                f"the file has no mean for split {self._name}, time {time:.15g}, lead {query.leads[at]:g} s, "
                f"target {target}. Fill in every line"
            )
        return Prediction(found[0], std=None if np.isnan(found[1]).all() else found[1])


@dataclasses.dataclass(frozen=True)
class _Filed:
    """Makes the estimator for one scenario. Another may have splits of the same name, with other readings."""

    by_scenario: dict[str, dict[str, Array]]
    traits: Traits

    def __call__(self) -> Predictions:
        (splits,) = self.by_scenario.values()
        return Predictions(splits, self.traits)


def choose_lines(plan: Plan) -> None:
    """Leave each file of predictions with the lines for this plan's scenario."""
    name = plan.scenario.name
    for cell in plan.cells.values():
        if isinstance(filed := cell.entry.target, _Filed):
            own = _Filed({name: filed.by_scenario.get(name, {})}, filed.traits)
            cell.entry = dataclasses.replace(cell.entry, target=own)


def register_predictions(name: str, files: Sequence[Path], registry: Registry) -> list[str]:
    """Offer the files as an estimator, and return the scenarios that they are for."""
    import pandas as pd

    if name in registry.entries("estimator"):
        raise InputError(f"There is already an estimator called '{name}'. Give your entry another name.")
    table = pd.concat([_read(file) for file in files])
    if (repeated := table.duplicated(list(KEY_COLUMNS))).any():
        split, time, lead, target = table[repeated].iloc[0][list(KEY_COLUMNS[1:])]
        raise InputError(
            f"Two lines are for split {split}, time {time:.15g}, lead {lead:g} s, target {target:g}. "
            "Keep one."
        )
    given = table[table["mean"].notna()]
    if given.empty:
        raise InputError(f"{files[0]} has no number in the column 'mean'. Fill it in with your predictions.")
    traits = Traits(
        label=UNVERIFIED, observed_only=set(given["targets"]) == {"observed"} != set(table["targets"])
    )
    found: dict[str, dict[str, Array]] = {}
    for (scenario, split), rows in given.groupby(["scenario", "split"], sort=False):
        found.setdefault(from_csv_cell(scenario), {})[split] = rows[list(_NUMBERS)].to_numpy(float)
    registry.add(Entry("estimator", name, _Filed(found, traits), f"file {files[0].name}"))
    return list(found)


def _read(path: Path) -> "pd.DataFrame":
    import pandas as pd

    try:
        text = decode_text(path.read_bytes()).lstrip()
        delimiter = max(",;\t", key=text.partition("\n")[0].count)
        # pandas only warns of lines with more cells than the header.
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            table = pd.read_csv(
                io.StringIO(text), sep=delimiter, dtype=str, skipinitialspace=True, index_col=False
            )
        table.columns = table.columns.str.strip().str.lower()
        table = table.dropna(how="all").reindex(columns=table.columns.union(["std"], sort=False))
        for column in (*KEY_COLUMNS, "targets", "mean", "format"):
            if column not in table or (column != "mean" and table[column].isna().any()):
                raise InputError(f"the column '{column}' is missing or has an empty cell.")
        for column in (*_NUMBERS, "format"):
            cells = table[column].astype("string").str.strip().str.replace(",", ".").replace("", None)
            table[column] = pd.to_numeric(cells, errors="coerce").astype(float)
            for line in table.index[cells.notna() & ~np.isfinite(table[column])][:1]:
                raise InputError(f"line {line + 2} has '{cells[line][:30]}' as its {column}, not a number.")
        if (table["format"] != FORMAT).any() or (table["target"] < 0).any() or (table["target"] % 1).any():
            raise InputError("its 'format' or 'target' is not what this benchbed exports.")
    except (ValueError, pd.errors.ParserWarning) as error:
        cause = "a line has more cells than the header" if isinstance(error, Warning) else str(error)
        raise InputError(
            f"{path} cannot be read: {cause.strip().rstrip('.')}. Fill in the predictions.csv that "
            "`benchbed export` wrote, and change only 'mean' and 'std'."
        ) from None
    return table.assign(**{column: table[column].str.strip() for column in ("scenario", "split", "targets")})
