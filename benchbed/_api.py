"""`benchbed.run`: the command line's job, from Python."""

import contextlib
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._errors import InputError
from ._objects import own_data_params
from ._plugins.entry import Entry
from ._plugins.registry import Registry

if TYPE_CHECKING:
    import pandas as pd

    from ._report.board import Board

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
    episodes: int | None = None,
    readings: Any = None,
    sites: Any = None,
    leads: Iterable[float | str] | None = None,
    options: Mapping[str, Any] | None = None,
) -> "pd.DataFrame":
    """Score estimators on scenarios, and return the rows of leaderboard.csv.

    The arguments are those of `benchbed run`. `estimators` holds registered names and classes, or maps
    names to classes. A class given here has no source file to watch, so its cells are always computed.
    Nothing is kept on disk unless `out` names a folder. A cell that fails has a row that says so.

    `readings` and `sites` are your own data: paths, DataFrames or xarray objects. `leads` holds seconds, or
    times such as "15min". `options` holds the reader's options, such as {"timezone": "UTC+1"}.
    """
    from ._benchmark import Benchmark, Settings
    from ._protocol.catalogue import select_scenarios

    registry = _warned_registry(plugins)
    settings = Settings(
        timeout=timeout, memory=memory, jobs=jobs, scheduler=scheduler, force=force, debug=debug
    )
    names, named = _register(estimators, registry), _several(scenarios)
    if readings is None and not (sites is None and leads is None and options is None):
        raise InputError("sites, leads and options go with readings. Add that, or leave them out.")
    with _work_folder(out) as folder:
        if readings is not None:
            params = own_data_params(readings, sites, options, folder)
            named.append(_own_scenario(params, leads, episodes, registry, folder))
        benchmark = Benchmark(registry, select_scenarios(suite, named, episodes), names, settings)
        benchmark.compute(folder / "store")
    if out is not None and (notice := benchmark.write(Path(out))):
        _say(notice)
    benchmark.raise_refusals()
    return _score_table(benchmark.boards)


def enter(
    estimator: str | Callable[..., Any] | Mapping[str, Callable[..., Any]],
    *,
    suite: str | Path | None = None,
    scenarios: Iterable[str | Path] = (),
    plugins: Iterable[str | Path] = (),
    out: str | Path | None = None,
    against: str | Path | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    memory: str = DEFAULT_MEMORY,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    debug: bool = False,
) -> "pd.DataFrame":
    """Rank one estimator among the published entries, print where it stands, and return everyone's rows.

    The arguments are those of `benchbed enter`. `estimator` is a registered name, a class, or {name: class}.
    Only the newcomer is computed, unless a scenario differs from the published one.
    """
    from ._benchmark import Settings
    from ._entering import entry
    from ._entering.standing import standing
    from ._protocol.catalogue import select_scenarios

    registry = _warned_registry(plugins)
    settings = Settings(
        timeout=timeout, memory=memory, jobs=jobs, scheduler=scheduler, force=force, debug=debug
    )
    if len(names := _register(estimator, registry)) != 1:
        raise InputError("One estimator enters at a time. For several, use benchbed.run.")
    selected, rivals = (
        select_scenarios(suite, _several(scenarios)),
        None if against is None else Path(against),
    )
    with _work_folder(out) as folder:
        benchmark = entry.enter(
            names[0], registry, selected, settings, store=folder / "store", against=rivals, say=_say
        )
    if out is not None and (notice := benchmark.write(Path(out))):
        _say(notice)
    benchmark.raise_refusals()
    print(standing(names[0], benchmark.boards))
    return _score_table(benchmark.boards)


def _say(line: str) -> None:
    print(line, file=sys.stderr)


def _own_scenario(
    params: dict[str, Any], leads: Any, episodes: int | None, registry: Registry, folder: Path
) -> Path:
    from ._own_scenario import write_scenario
    from ._protocol.automatic import parse_leads

    wanted = None if leads is None else parse_leads(",".join(map(str, _several(leads))))
    chosen = write_scenario(params, wanted, episodes, registry, folder)
    for note in chosen.notes:
        if note.startswith("Warning: "):
            warnings.warn(note.removeprefix("Warning: "), stacklevel=3)
    return chosen.path


def _warned_registry(plugins: Iterable[str | Path]) -> Registry:
    registry = Registry(_several(plugins))
    for problem in registry.problems:
        warnings.warn(problem, stacklevel=3)
    return registry


@contextlib.contextmanager
def _work_folder(out: str | Path | None) -> Iterator[Path]:
    from ._report.folder import check_writable

    if out is None:
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder)
    else:
        check_writable(Path(out))
        yield Path(out)


def _score_table(boards: Iterable["Board"]) -> "pd.DataFrame":
    import pandas as pd

    from ._ranking.rows import Row

    table = pd.DataFrame([row for board in boards for row in board.rows], columns=list(Row._fields))
    return table.astype({"value": float, "low": float, "high": float, "rank": "Int64"})


def _several(items: Any) -> list[Any]:
    return [items] if isinstance(items, str | Path | int | float) or callable(items) else list(items)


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
