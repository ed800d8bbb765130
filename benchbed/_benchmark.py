"""One run from end to end: plan, compute, score, report. The command line and `benchbed.run` share it."""

import contextlib
import dataclasses
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ._errors import InputError
from ._plugins.registry import Registry
from ._protocol.scenario import Scenario
from ._report.board import Board, make_board
from ._report.folder import write_boards
from ._report.text import printable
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
        self.summary = ""

    def compute(self, store_folder: Path) -> None:
        settings = self._settings
        store = Store(store_folder, read_only=settings.debug)
        schedule = Schedule(self.plans, store, self._limits, force=settings.force or settings.debug)
        if schedule.has_work():
            with _progress(self.plans, shown=sys.stderr.isatty() and not settings.debug) as on_progress:
                schedule.run(self._workers(), on_progress)
        self.boards = [make_board(plan) for plan in self.plans]
        self.summary = f"{schedule.computed} cells computed, {schedule.reused} reused."

    def write(self, out: Path) -> None:
        lacking = self.problems("n/a") | self.problems("input")
        fresh = [board for board in self.boards if board.name not in lacking]
        absent = [board for board in self.boards if board.name in self.problems("n/a")]
        if fresh or absent:
            write_boards(out, fresh, absent, retime=self._settings.force)

    def problems(self, status: str) -> dict[str, str]:
        """Scenario -> reason, where the data is absent ("n/a") or was refused ("input")."""
        return {p.scenario.name: p.problem[1] for p in self.plans if p.problem and p.problem[0] == status}

    def raise_refusals(self) -> None:
        if refused := self.problems("input"):
            raise InputError("\n".join(f"Scenario '{name}': {reason}" for name, reason in refused.items()))

    def has_failures(self) -> bool:
        return any(row.status in FAILURES for board in self.boards for row in board.rows)

    def _workers(self) -> Workers:
        if self._settings.debug:
            return InProcess()
        if self._settings.scheduler:
            from ._runner.cluster import ClusterWorkers

            return ClusterWorkers(self._settings.scheduler, self._settings.jobs)
        return LocalWorkers(self._jobs)


@contextlib.contextmanager
def _progress(plans: Sequence[Plan], *, shown: bool) -> Iterator[Callable[[str], None]]:
    if not shown:
        yield lambda activity: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    total = sum(len(plan.cells) for plan in plans)
    columns = (
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=total)
        yield lambda activity: bar.update(
            task,
            completed=total - sum(len(plan.unfinished()) for plan in plans),
            description=printable(activity) or None,
        )
