"""One run from end to end: plan, compute, score, report. The command line and `benchbed.run` share it."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ._errors import InputError
from ._plugins.registry import Registry
from ._progress import shown_progress
from ._protocol.scenario import Scenario
from ._report.answer import listed
from ._report.board import Board, make_board
from ._report.folder import write_boards
from ._report.text import printable
from ._report.wording import counted
from ._runner.limits import default_jobs, make_limits
from ._runner.plan import Plan, make_plan
from ._runner.result import FAILURES
from ._runner.schedule import Schedule
from ._runner.store import Store
from ._runner.workers import InProcess, LocalWorkers, Workers


@dataclass(frozen=True, kw_only=True)
class Settings:
    timeout: float
    memory: str
    jobs: int | None
    scheduler: str | None
    force: bool
    debug: bool


class Benchmark:
    def __init__(
        self, registry: Registry, scenarios: Sequence[Scenario], estimators: Sequence[str], settings: Settings
    ) -> None:
        self._settings = settings
        self._jobs = default_jobs() if settings.jobs is None else settings.jobs
        self._limits = make_limits(settings.timeout, settings.memory, self._jobs)
        if settings.scheduler:
            # A dask thread stands for one core.
            self._limits = dataclasses.replace(self._limits, threads=1)
        self.plans: list[Plan] = [make_plan(scenario, registry, estimators) for scenario in scenarios]
        self.boards: list[Board] = []

    def compute(self, store_folder: Path) -> None:
        self.run_plans(self.plans, store_folder)
        self.make_boards()

    def run_plans(self, plans: Sequence[Plan], store_folder: Path) -> None:
        settings = self._settings
        store = Store(store_folder, read_only=settings.debug)
        schedule = Schedule(plans, store, self._limits, force=settings.force or settings.debug)
        if schedule.has_work():
            with shown_progress(quiet=settings.debug) as on_progress:
                schedule.run(self._workers(), on_progress)

    def make_boards(self) -> None:
        self.boards = [make_board(plan) for plan in self.plans]

    @property
    def summary(self) -> str:
        cells = [cell for plan in self.plans for cell in plan.cells.values()]
        computed, reused = sum(c.computed > 0 for c in cells), sum(c.reused > c.computed == 0 for c in cells)
        fits = sum(cell.computed for cell in cells), sum(cell.reused for cell in cells)
        detail = (
            " That is {} fits computed and {} reused.".format(*fits) if fits != (computed, reused) else ""
        )
        return f"{computed} cells computed, {reused} reused.{detail}"

    def scored_boards(self) -> list[Board]:
        lacking = self.problems("n/a") | self.problems("input")
        return [board for board in self.boards if board.name not in lacking]

    def write(self, out: Path) -> str:
        """Returns a notice if that has dropped entries from a board."""
        fresh = self.scored_boards()
        absent = [board for board in self.boards if board.name in self.problems("n/a")]
        dropped = write_boards(out, fresh, absent, retime=self._settings.force) if fresh or absent else {}
        if not dropped:
            return ""
        names = sorted({name for names in dropped.values() for name in names})
        return printable(
            f"This run dropped {listed(names)} from {counted(len(dropped), 'board')} in {out}, as a run "
            "replaces the boards of its scenarios. To rank one estimator among the published entries, use "
            "`benchbed enter NAME`."
        )

    def problems(self, status: str) -> dict[str, str]:
        """Scenario -> reason, where the data is absent ("n/a") or was refused ("input")."""
        return {p.scenario.name: p.problem[1] for p in self.plans if p.problem and p.problem[0] == status}

    def raise_refusals(self) -> None:
        if refused := self.problems("input"):
            raise InputError("\n".join(f"Scenario '{name}': {reason}" for name, reason in refused.items()))

    def has_failures(self) -> bool:
        own = (row for board in self.boards for row in board.rows if not board.cells[row.estimator].borrowed)
        return any(row.status in FAILURES for row in own)

    def _workers(self) -> Workers:
        if self._settings.debug:
            return InProcess()
        if self._settings.scheduler:
            from ._runner.cluster import ClusterWorkers

            return ClusterWorkers(self._settings.scheduler, self._settings.jobs)
        return LocalWorkers(self._jobs)
