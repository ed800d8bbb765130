"""The published entries: where their totals are, and how they join a plan."""

import dataclasses
import importlib.util
from collections.abc import Iterator, Mapping
from pathlib import Path

from .._errors import InputError
from .._plugins.entry import Entry
from .._protocol.scenario import Contender
from .._ranking.differences import differences
from .._ranking.rows import Row
from .._ranking.scores import score
from .._report.totals import Totals, read_totals, totals_path
from .._runner.pairing import fingerprint, mismatch
from .._runner.plan import Cell, Plan


def totals_folder(against: Path | None) -> Path:
    """That of a results folder, or else the one that is installed with benchbed."""
    if against is None:
        spec = importlib.util.find_spec("benchbed_totals")
        assert spec and spec.origin, "benchbed is not fully installed"
        return Path(spec.origin).parent
    if not (against / "totals").is_dir():
        raise InputError(f"There is no {against / 'totals'}. Name a folder that this benchbed's `run` wrote.")
    return against / "totals"


def pairable_totals(plan: Plan, folder: Path) -> Totals | str:
    """The totals of this very scenario, or why there are none."""
    path = totals_path(folder, plan.scenario.name)
    if not path.is_file():
        return "it has no published entries"
    try:
        totals = read_totals(path)
    except InputError as error:
        return str(error).partition(". ")[0]
    difference = mismatch(fingerprint(plan), totals.fingerprint)
    return f"{difference} from the published" if difference else totals


def add_rivals(plan: Plan, totals: Totals) -> None:
    """Cells that the plan has computed for itself, and lists, stay."""
    for name, result in totals.results.items():
        if name not in plan.cells or not plan.cells[name].listed:
            entry = Entry("estimator", name, None, "the published entries")
            listed = name not in totals.unlisted
            plan.cells[name] = Cell(Contender(name), entry, listed=listed, result=result, borrowed=True)


def totals_differences(plan: Plan, folder: Path, published: list[Row]) -> Iterator[str]:
    """Whether the stored totals still belong to the scenario, and still give the published scores."""
    totals = pairable_totals(plan, folder)
    if isinstance(totals, str):
        yield f"its totals cannot be used, as {totals}"
        return
    alone = dataclasses.replace(plan, cells={})
    add_rivals(alone, totals)
    stored = score(alone)
    yield from (f"totals: {line}" for line in differences(published, stored, whole=True))
    for result in totals.results.values():
        result.arrays = {
            name: array for name, array in result.arrays.items() if not name.startswith("published/")
        }
    summed = _values(score(alone))
    for place, value in _values(stored).items():
        if abs(summed.get(place, value + 1) - value) > 1e-3 * max(abs(value), place[-1] != "rmse"):
            yield f"totals: {place[1]}: its sums do not give its {place[-1]}"
            return


def _values(rows: list[Row]) -> Mapping[tuple, float]:
    return {row[:5]: row.value for row in rows if row.value is not None}
