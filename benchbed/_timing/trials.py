"""What one isolated process measures. A worker imports this module, and so pytest, once for all of them."""

import contextlib
import os
import pickle
import random
import tempfile
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import pytest_benchmark.plugin
import threadpoolctl

from .._errors import NotApplicable
from .._files import cache_folder
from .._model.estimator import traits_of
from .._plugins.parcel import Parcel
from .._protocol.task import Task
from .._runner.result import NOT_REQUESTED
from . import cases
from .record import Round
from .subject import Effort, Subject

_LEFT_OUT_OF_PYTEST = (
    "cacheprovider",
    "capture",
    "faulthandler",
    "logging",
    "warnings",
    "unraisableexception",
)


@dataclass
class Measured:
    # Importing the estimator, fitting it and its first prediction.
    start_s: float = 0.0
    compile_s: float = 0.0
    heap_bytes: int = 0
    rounds: dict[str, Round] = field(default_factory=dict)
    thread_pools: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Trial:
    """`cache` replaces the user's kernel cache. A trial runs the cases, or with no `effort` only warms up."""

    estimator: Parcel
    params: Mapping[str, Any]
    seed: int
    task: bytes
    cache: Path | None = None
    effort: Effort | None = None
    weigh: bool = False
    named: bool = True

    def run(self, *, strict: bool) -> Measured:
        if self.cache:
            os.environ["BENCHBED_CACHE"] = str(self.cache)
            cache_folder.cache_clear()
        random.seed(self.seed)
        np.random.seed(self.seed % 2**32)  # noqa: NPY002
        task: Task = pickle.loads(self.task)
        measured = Measured()
        subject = self._start(task, measured)
        if self.effort:
            _run_cases(subject)
            measured.rounds = subject.rounds
        else:
            kept = ("internal_api", "version", "architecture", "threading_layer", "num_threads")
            measured.thread_pools = [
                {key: pool.get(key) for key in kept} for pool in threadpoolctl.threadpool_info()
            ]
        if self.weigh:
            measured.heap_bytes = subject.heap_bytes()
        return measured

    def _start(self, task: Task, measured: Measured) -> Subject:
        with contextlib.nullcontext() if self.effort else _timing_compilation(measured):
            started = time.perf_counter()
            entry = self.estimator.open()
            params = {"seed": self.seed, **self.params} if "seed" in entry.parameters() else self.params
            # The class is asked first, as building an instance may already be costly.
            if not self.named and (
                traits_of(entry.load()).on_request or traits_of(entry.build(params)).on_request
            ):
                raise NotApplicable(NOT_REQUESTED)
            subject = Subject(lambda: entry.build(params), task, self.effort or Effort())
        measured.start_s = subject.first_answer_at - started
        return subject


@contextlib.contextmanager
def _timing_compilation(measured: Measured) -> Iterator[None]:
    from numba.core.event import install_timer

    with install_timer("numba:compile", lambda seconds: setattr(measured, "compile_s", seconds)):
        yield


class _Supplier:
    """A pytest plugin that hands the cases their subject, and keeps the first error."""

    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self.error: BaseException | None = None

    @pytest.fixture
    def subject(self) -> Subject:
        return self._subject

    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        if call.excinfo and not self.error:
            self.error = call.excinfo.value


def _run_cases(subject: Subject) -> None:
    """In a folder of its own, with none of the user's pytest settings, conftest files or plugins."""
    for name in [name for name in os.environ if name.startswith("PYTEST_")]:
        del os.environ[name]
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    supplier = _Supplier(subject)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "pytest.ini").write_text("[pytest]\n")
        (folder / "test_cases.py").write_text(f"from {cases.__name__} import *\n")
        code = pytest.main(
            [
                str(folder / "test_cases.py"),
                f"--config-file={folder / 'pytest.ini'}",
                f"--benchmark-storage={folder}",
                *("--noconftest", "--import-mode=importlib", "--assert=plain", "--exitfirst"),
                *("-qq", "--tb=no", "--benchmark-quiet"),
                *(f"-pno:{plugin}" for plugin in _LEFT_OUT_OF_PYTEST),
            ],
            plugins=[pytest_benchmark.plugin, supplier],
        )
    if supplier.error:
        raise supplier.error
    if code:
        raise RuntimeError(f"pytest stopped with exit code {int(code)}")
