"""Fills in plans, split by split: from the store where it can, and from workers where it must."""

import collections
import dataclasses
import math
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import NamedTuple

from .._plugins.entry import Entry
from .._plugins.parcel import Parcel
from .jobs import Answer, CellJob, Limits, Order, Prepared, PrepareJob
from .keys import Keys
from .merge import Split
from .plan import Cell, Plan
from .result import FAILURES, NOT_REQUESTED, CellResult
from .store import Store
from .workers import Workers

# Loading data is not the estimator's work, so only a generous time limit applies to it.
_LOADING_SECONDS = 3600.0


class _Work(NamedTuple):
    plan: Plan
    order: Order
    cell: Cell | None = None
    split: Split = (0, 0)


class Progress(NamedTuple):
    """Fits computed so far, about how many are left, and what has just been started."""

    done: int
    left: int
    activity: str


class Schedule:
    def __init__(self, plans: Sequence[Plan], store: Store, limits: Limits, *, force: bool) -> None:
        self._plans, self._store, self._limits, self._force = plans, store, limits, force
        self._keys = Keys()
        self._ready: collections.deque[_Work] = collections.deque()
        self._unprepared: collections.deque[Plan] = collections.deque()
        self._task_keys = {plan.scenario.name: self._keys.task(plan.scenario, plan.dataset) for plan in plans}
        self._done = 0
        for plan in plans:
            key = self._task_keys[plan.scenario.name]
            plan.info = store.task(key) if key and not force else None
            self._recall(plan)
            if plan.unfinished():
                self._unprepared.append(plan)
            else:
                plan.finish()

    def has_work(self) -> bool:
        return bool(self._unprepared)

    def run(self, workers: Workers, on_progress: Callable[[Progress], None]) -> None:
        """Data is prepared only when workers would otherwise idle, so few tasks are in memory at once."""
        running: dict[Future[Answer], _Work] = {}
        threads = ThreadPoolExecutor(max(workers.slots, 1))
        try:
            while self._ready or self._unprepared or running:
                if (self._ready or self._unprepared) and len(running) < max(workers.slots, 1):
                    work = self._ready.popleft() if self._ready else self._preparation()
                    if work.cell and work.cell.ended:
                        continue
                    what = work.cell.contender.title if work.cell else "loading data"
                    on_progress(self._progress(len(running) + 1, f"{work.plan.scenario.name}: {what}"))
                    if workers.slots:
                        running[threads.submit(workers.run, work.order)] = work
                    else:
                        self._accept(work, workers.run(work.order))
                    continue
                # On Windows, Ctrl-C does not interrupt a wait.
                for future in wait(running, 0.5, return_when=FIRST_COMPLETED).done:
                    self._accept(running.pop(future), future.result())
        finally:
            workers.close()
            threads.shutdown()

    def _progress(self, running: int, activity: str) -> Progress:
        waiting = sum(plan.expected_fits() for plan in self._plans if not plan.queued)
        return Progress(self._done, len(self._ready) + running + waiting, activity)

    def _recall(self, plan: Plan) -> None:
        if plan.info is None:
            return
        for cell in plan.cells.values():
            key = self._keys.cell(plan.scenario, plan.info.digest, cell.contender, cell.entry, plan.metrics)
            if cell.result or (key and key == cell.key):
                continue
            cell.key, cell.pieces, cell.ended = key, {}, False
            for split in plan.info.splits() if key and not self._force else ():
                piece = self._store.cell(self._piece_key(plan, cell, split) or "")
                if piece and not (piece.reason == NOT_REQUESTED and cell.named):
                    plan.add(cell, split, piece)
                if cell.ended:
                    break
            cell.reused = len(cell.pieces)

    def _piece_key(self, plan: Plan, cell: Cell, split: Split) -> str | None:
        assert plan.info is not None
        task = f"{plan.info.episodes[split[0]].digest}/{split[1]}"
        return self._keys.cell(plan.scenario, task, cell.contender, cell.entry, plan.metrics)

    def _preparation(self) -> _Work:
        plan = self._unprepared.popleft()
        scenario = plan.scenario
        job = PrepareJob(Parcel.of(plan.dataset), scenario.dataset_params, scenario.protocol, scenario.seed)
        limits = dataclasses.replace(self._limits, seconds=_LOADING_SECONDS, bytes=math.inf)
        return _Work(plan, Order(job, limits, self._libraries(plan.dataset)))

    def _accept(self, work: _Work, answer: Answer) -> None:
        plan = work.plan
        if work.cell:
            self._accept_piece(plan, work.cell, work.split, answer)
        elif answer.status == "ok":
            self._accept_tasks(plan, answer.value)
        else:
            plan.info, plan.problem = None, (answer.status, answer.reason)
            status = "failed" if answer.status == "input" else answer.status
            for each in plan.cells.values():
                each.key, each.result = None, CellResult(status, f"dataset: {answer.reason}")
                each.pieces, each.reused = {}, 0
        plan.queued = True
        if not plan.unfinished():
            plan.finish()

    def _accept_tasks(self, plan: Plan, prepared: Prepared) -> None:
        plan.info = prepared.info
        if key := self._task_keys[plan.scenario.name]:
            self._store.put_task(key, prepared.info, prepared.files)
        self._recall(plan)
        metrics = tuple(map(Parcel.of, plan.metrics))
        cells = [(cell, Parcel.of(cell.entry), self._libraries(cell.entry)) for cell in plan.unfinished()]
        # All estimators take one split before any takes the next, so the pace is soon known.
        for split in prepared.info.splits():
            for cell, parcel, libraries in cells:
                if split not in cell.pieces:
                    task, params = prepared.tasks[split[0]], cell.contender.params
                    job = CellJob(parcel, params, metrics, plan.scenario.seed, task, split[1], cell.named)
                    self._ready.append(_Work(plan, Order(job, self._limits, libraries), cell, split))

    def _accept_piece(self, plan: Plan, cell: Cell, split: Split, answer: Answer) -> None:
        piece = answer.value or CellResult(
            "failed" if answer.status == "input" else answer.status, answer.reason
        )
        if piece.status == "ok":
            peak = answer.peak_bytes and answer.peak_bytes / 2**20
            piece.timing |= {"peak_mb": peak, "threads": self._limits.threads, "machine": answer.machine}
        # A failure may be the machine's doing, so it is tried again on the next run.
        if piece.status not in FAILURES and (key := self._piece_key(plan, cell, split)):
            self._store.put_cell(
                key, piece, self._keys.files(cell.contender, [cell.entry, *plan.metrics], answer)
            )
        self._done += 1
        cell.computed += 1
        if cell.result is None:
            plan.add(cell, split, piece)

    def _libraries(self, entry: Entry) -> frozenset[str]:
        return frozenset(self._keys.sources(entry).libraries)
