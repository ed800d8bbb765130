"""Decides which estimators and metrics run on a scenario, and rejects unknown names before any work."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from .._errors import InputError
from .._plugins.entry import Entry
from .._plugins.registry import Registry
from .._protocol.scenario import Contender, Scenario
from .._protocol.task import TaskInfo
from .result import CellResult


@dataclass
class Cell:
    contender: Contender
    entry: Entry
    # False for a reference that runs only so that skill can be computed.
    listed: bool = True
    key: str | None = None
    result: CellResult | None = None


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

    def unfinished(self) -> list[Cell]:
        return [cell for cell in self.cells.values() if cell.result is None]


def make_plan(scenario: Scenario, registry: Registry, chosen: Sequence[str]) -> Plan:
    for name in chosen:
        registry.get("estimator", name)
    try:
        metrics = [registry.get("metric", name) for name in scenario.metrics or registry.entries("metric")]
        plan = Plan(scenario, registry.get("dataset", scenario.dataset), metrics)
        for contender in _contenders(scenario, registry, chosen):
            cell = Cell(contender, registry.get("estimator", contender.name))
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
