"""`benchbed enter`: computes the newcomer alone wherever published totals can stand in for its rivals."""

from collections.abc import Callable, Sequence
from pathlib import Path

from .._benchmark import Benchmark, Settings
from .._plugins.registry import Registry
from .._protocol.scenario import Scenario
from .._report.answer import listed
from .._report.text import printable
from .._runner.plan import Plan, make_plan
from .predictions import choose_lines
from .published import add_rivals, pairable_totals, totals_folder


def enter(
    name: str,
    registry: Registry,
    scenarios: Sequence[Scenario],
    settings: Settings,
    *,
    store: Path,
    against: Path | None,
    say: Callable[[str], None],
) -> Benchmark:
    folder = totals_folder(against)
    benchmark = Benchmark(registry, scenarios, [name], settings)
    for plan in benchmark.plans:
        plan.cells = {title: cell for title, cell in plan.cells.items() if cell.listed}
        choose_lines(plan)
    benchmark.run_plans(benchmark.plans, store)

    found = {plan.scenario.name: pairable_totals(plan, folder) for plan in benchmark.plans if plan.info}
    for reason in dict.fromkeys(each for each in found.values() if isinstance(each, str)):
        names = listed([scenario for scenario, each in found.items() if each == reason])
        say(printable(f"Computing the rivals on {names} too, as {reason}."))
    for plan in benchmark.plans:
        if isinstance(found.get(plan.scenario.name), str):
            _add_cells(plan, make_plan(plan.scenario, registry, ()))
        elif any(cell.took_some for cell in plan.cells.values()):
            # Where it declines a split, the reference's predictions count for it.
            _add_cells(plan, make_plan(plan.scenario, registry, [name]))
    benchmark.run_plans([plan for plan in benchmark.plans if plan.unfinished()], store)

    for plan in benchmark.plans:
        if not isinstance(totals := found.get(plan.scenario.name, ""), str):
            add_rivals(plan, totals)
    benchmark.make_boards()
    return benchmark


def _add_cells(plan: Plan, wider: Plan) -> None:
    """A finished cell stays, unless it must be merged again with a reference's splits."""
    references = plan.scenario.reference.values()
    for title, cell in plan.cells.items():
        if cell.took_some or title in references:
            cell.result, cell.key, cell.ended = None, None, False
    plan.cells, plan.queued = wider.cells | plan.cells, False
    choose_lines(plan)
