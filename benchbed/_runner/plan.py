"""Decides which estimators and metrics run on a scenario, and rejects unknown names before any work."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from .._errors import InputError
from .._plugins.entry import Entry
from .._plugins.registry import Registry
from .._protocol.scenario import DEFAULT_REFERENCE, Contender, Scenario
from .._protocol.task_info import TaskInfo
from .merge import Split, Units, merge
from .result import FAILURES, CellResult


@dataclass
class Cell:
    contender: Contender
    entry: Entry
    # False for a reference that runs only so that skill can be computed.
    listed: bool = True
    # False where it is one of "all the others".
    named: bool = True
    key: str | None = None
    result: CellResult | None = None
    # The results of its splits, until they are merged.
    pieces: dict[Split, CellResult] = field(default_factory=dict)
    # No further split could change the outcome.
    ended: bool = False
    computed: int = 0
    reused: int = 0
    # It took some splits and declined others.
    took_some: bool = False
    # Its result comes from a file of totals.
    borrowed: bool = False


@dataclass
class Plan:
    """A scenario's cells. The runner fills in `info` and each cell's result."""

    scenario: Scenario
    dataset: Entry
    metrics: list[Entry]
    cells: dict[str, Cell] = field(default_factory=dict)
    info: TaskInfo | None = None
    # Why the data could not be prepared: "n/a", "input" or a failure, with the reason.
    problem: tuple[str, str] | None = None
    queued: bool = False

    def unfinished(self) -> list[Cell]:
        return [cell for cell in self.cells.values() if cell.result is None and not cell.ended]

    def expected_fits(self) -> int:
        splits = len(self.info.splits()) if self.info else max(self.scenario.protocol.episodes, 1)
        return sum(splits - len(cell.pieces) for cell in self.unfinished())

    def add(self, cell: Cell, split: Split, piece: CellResult) -> None:
        assert self.info is not None
        cell.pieces[split] = piece
        cell.listed &= cell.named or not piece.on_request
        if self.info.episodes[split[0]].repeats is None:
            unwanted = piece.on_request and not cell.named
            cell.ended |= piece.status in FAILURES or bool(piece.missing_module) or unwanted
        cell.ended |= len(cell.pieces) == sum(len(episode.groups) for episode in self.info.episodes)

    def finish(self) -> None:
        """Merge each cell's splits, once all are in."""
        waiting = [cell for cell in self.cells.values() if cell.result is None]
        if not self.info or not waiting:
            return
        units = Units(self.info)
        references = {
            targets: self.cells[name].pieces if name in self.cells else {}
            for targets, name in self.scenario.reference.items()
        }
        persistent = (self.scenario.reference["observed"], DEFAULT_REFERENCE["observed"])
        for cell in waiting:
            cell.took_some = {"ok", "n/a"} <= {
                cell.pieces[s].status for s in units.splits if s in cell.pieces
            }
            cell.result = merge(self.info, units, cell.pieces, references)
            repeats = cell.result.repeats_last and cell.contender.name not in persistent
            if repeats and self.scenario.format > 1:
                cell.result = CellResult("n/a", "on a single series it only repeats the latest reading")
        for cell in waiting:
            cell.pieces = {}


def make_plan(scenario: Scenario, registry: Registry, chosen: Sequence[str]) -> Plan:
    for name in chosen:
        registry.get("estimator", name)
    try:
        metrics = [registry.get("metric", name) for name in scenario.metrics or registry.entries("metric")]
        plan = Plan(scenario, registry.get("dataset", scenario.dataset), metrics)
        for contender in _contenders(scenario, registry, chosen):
            named = bool(chosen) or contender in scenario.contenders
            cell = Cell(contender, registry.get("estimator", contender.name), named=named)
            if contender.params:
                cell.entry.check_parameters(contender.params)
            if contender.name in scenario.exclude and not chosen:
                cell.result = CellResult("n/a", scenario.exclude[contender.name])
            plan.cells[contender.title] = cell
        for name in scenario.exclude:
            registry.get("estimator", name)
        for targets in scenario.protocol.target_sets():
            name = scenario.reference[targets]
            if name not in plan.cells:
                plan.cells[name] = Cell(Contender(name), registry.get("estimator", name), listed=False)
            plan.cells[name].named = True
    except InputError as error:
        raise InputError(f"Scenario '{scenario.name}': {error}") from None
    return plan


def _contenders(scenario: Scenario, registry: Registry, chosen: Sequence[str]) -> list[Contender]:
    """A chosen estimator keeps the parameters and sweeps that the scenario gives it."""
    listed = [contender for contender in scenario.contenders if contender.name != "*"]
    if chosen:
        listed = [contender for contender in listed if contender.name in chosen]
    named = {contender.name for contender in listed}
    everyone = registry.entries("estimator") if Contender("*") in scenario.contenders else ()
    return listed + [Contender(name) for name in chosen or everyone if name not in named]
