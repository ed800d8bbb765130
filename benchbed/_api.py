"""`benchbed.run`: the command line's job, from Python."""

import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._errors import InputError
from ._plugins.entry import Entry
from ._plugins.registry import Registry

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_TIMEOUT = 600.0
DEFAULT_MEMORY = "4G"


def run(
    *,
    suite: str | Path | None = None,
    scenarios: Iterable[str | Path] = (),
    estimators: Iterable[str | Callable[..., Any]] | Mapping[str, Callable[..., Any]] = (),
    plugins: Iterable[str | Path] = (),
    out: str | Path | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    memory: str = DEFAULT_MEMORY,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    debug: bool = False,
) -> "pd.DataFrame":
    """Score estimators on scenarios, and return the rows of leaderboard.csv.

    The arguments are those of `benchbed run`. `estimators` holds registered names and classes, or maps
    names to classes. A class given here has no source file to watch, so its cells are always computed.
    Nothing is kept on disk unless `out` names a folder. A cell that fails has a row that says so.
    """
    import pandas as pd

    from ._benchmark import Benchmark, Settings
    from ._protocol.catalogue import select_scenarios
    from ._ranking.rows import Row
    from ._report.folder import check_writable

    registry = Registry(_several(plugins))
    for problem in registry.problems:
        warnings.warn(problem, stacklevel=2)
    settings = Settings(
        timeout=timeout, memory=memory, jobs=jobs, scheduler=scheduler, force=force, debug=debug
    )
    names = _register(estimators, registry)
    benchmark = Benchmark(registry, select_scenarios(suite, _several(scenarios)), names, settings)
    if out is None:
        with tempfile.TemporaryDirectory() as folder:
            benchmark.compute(Path(folder))
    else:
        check_writable(Path(out))
        benchmark.compute(Path(out, "store"))
        benchmark.write(Path(out))
    benchmark.raise_refusals()
    table = pd.DataFrame([row for board in benchmark.boards for row in board.rows], columns=list(Row._fields))
    return table.astype({"value": float, "low": float, "high": float, "rank": "Int64"})


def _several(items: Any) -> list[Any]:
    return [items] if isinstance(items, str | Path) or callable(items) else list(items)


def _register(estimators: Any, registry: Registry) -> list[str]:
    if isinstance(estimators, Mapping):
        offered = list(estimators.items())
    else:
        offered = [(getattr(item, "__name__", item), item) for item in _several(estimators)]
    for name, item in offered:
        if item == name and isinstance(item, str):
            continue
        if not callable(item) or not isinstance(name, str):
            raise InputError(
                f"{item!r} is not an estimator class. Pass {{name: class}}, or a registered name."
            )
        if name in registry.entries("estimator"):
            raise InputError(f"There is already an estimator called '{name}'. Give yours another name.")
        registry.add(Entry("estimator", name, item, "this program"))
    return [name for name, _ in offered]
