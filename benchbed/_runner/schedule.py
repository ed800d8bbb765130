"""Fills in plans: from the store where it can, and from workers where it must."""

import collections
import dataclasses
import math
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from .._plugins.entry import Entry
from .._plugins.parcel import Parcel
from .jobs import Answer, CellJob, Limits, Order, Prepared, PrepareJob
from .keys import Keys
from .plan import Cell, Plan
from .result import FAILURES, CellResult
from .store import Store
from .workers import Workers

# Loading data is not the estimator's work, so only a generous time limit applies to it.
_LOADING_SECONDS = 3600.0

_Work = tuple[Plan, Cell | None, Order]


class Schedule:
    def __init__(self, plans: Sequence[Plan], store: Store, limits: Limits, *, force: bool) -> None:
        self._store, self._limits, self._force = store, limits, force
        self._keys = Keys()
        self._ready: collections.deque[_Work] = collections.deque()
        self._unprepared: collections.deque[Plan] = collections.deque()
        self._task_keys = {plan.scenario.name: self._keys.task(plan.scenario, plan.dataset) for plan in plans}
        self.computed = self.reused = 0
        for plan in plans:
            key = self._task_keys[plan.scenario.name]
            plan.info = store.task(key) if key and not force else None
            self._recall(plan)
            if plan.unfinished():
                self._unprepared.append(plan)

    def has_work(self) -> bool:
        return bool(self._unprepared)

    def run(self, workers: Workers, on_progress: Callable[[str], None]) -> None:
        """Data is prepared only when workers would otherwise idle, so few tasks are in memory at once."""
        running: dict[Future[Answer], _Work] = {}
        threads = ThreadPoolExecutor(max(workers.slots, 1))
        try:
            while self._ready or self._unprepared or running:
                if (self._ready or self._unprepared) and len(running) < max(workers.slots, 1):
                    work = self._ready.popleft() if self._ready else self._preparation()
                    plan, cell, order = work
                    on_progress(f"{plan.scenario.name}: {cell.contender.title if cell else 'loading data'}")
                    if workers.slots:
                        running[threads.submit(workers.run, order)] = work
                    else:
                        self._accept(plan, cell, workers.run(order))
                    continue
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    plan, cell, _ = running.pop(future)
                    self._accept(plan, cell, future.result())
                    on_progress("")
        finally:
            workers.close()
            threads.shutdown()

    def _recall(self, plan: Plan) -> None:
        for cell in plan.cells.values():
            if plan.info is None or (cell.result and not cell.key):
                continue
            key = self._keys.cell(plan.scenario, plan.info.digest, cell.contender, cell.entry, plan.metrics)
            if key != cell.key:
                self.reused -= cell.result is not None
                cell.key, cell.result = key, self._store.cell(key) if key and not self._force else None
                self.reused += cell.result is not None

    def _preparation(self) -> _Work:
        plan = self._unprepared.popleft()
        scenario = plan.scenario
        job = PrepareJob(Parcel.of(plan.dataset), scenario.dataset_params, scenario.protocol, scenario.seed)
        limits = dataclasses.replace(self._limits, seconds=_LOADING_SECONDS, bytes=math.inf)
        return plan, None, Order(job, limits, self._libraries(plan.dataset))

    def _accept(self, plan: Plan, cell: Cell | None, answer: Answer) -> None:
        if cell:
            self._accept_cell(cell, answer)
        elif answer.status == "ok":
            self._accept_task(plan, answer.value)
        else:
            plan.info, plan.problem = None, (answer.status, answer.reason)
            status = "failed" if answer.status == "input" else answer.status
            for each in plan.cells.values():
                each.key, each.result = None, CellResult(status, f"dataset: {answer.reason}")

    def _accept_task(self, plan: Plan, prepared: Prepared) -> None:
        plan.info = prepared.info
        if key := self._task_keys[plan.scenario.name]:
            self._store.put_task(key, prepared.info, prepared.files)
        self._recall(plan)
        metrics = tuple(map(Parcel.of, plan.metrics))
        shared = frozenset(entry.module or "" for entry in plan.metrics if self._is_plain(entry))
        for cell in plan.unfinished():
            job = CellJob(
                Parcel.of(cell.entry), cell.contender.params, metrics, plan.scenario.seed, prepared.task
            )
            self._ready.append((plan, cell, Order(job, self._limits, self._libraries(cell.entry), shared)))

    def _accept_cell(self, cell: Cell, answer: Answer) -> None:
        result = answer.value or CellResult(
            "failed" if answer.status == "input" else answer.status, answer.reason
        )
        if result.status == "ok":
            peak = answer.peak_bytes and answer.peak_bytes / 2**20
            result.timing |= {"peak_mb": peak, "threads": self._limits.threads, "machine": answer.machine}
        # A failure may be the machine's doing, so it is tried again on the next run.
        if cell.key and result.status not in FAILURES:
            self._store.put_cell(cell.key, result)
        cell.result = result
        self.computed += 1

    def _is_plain(self, entry: Entry) -> bool:
        """Installed, already imported here without harm, and with no library that could start threads."""
        imported = entry.module and not entry.file and not isinstance(entry.target, str)
        packages = {name.partition(".")[0] for name in self._libraries(entry)}
        return bool(imported) and packages <= {"numpy", "scipy"}

    def _libraries(self, entry: Entry) -> frozenset[str]:
        return frozenset(self._keys.sources(entry).libraries)
