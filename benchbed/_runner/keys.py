"""Keys that change whenever a result could."""

import dataclasses
import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from .._files import file_digest
from .._plugins.entry import Entry
from .._plugins.sources import Sources, trace
from .._protocol.scenario import Contender, Scenario
from .store import file_stamps

_HOST = Path(__file__).parents[1]
# The parts of the host that scores depend on. Some offer plugins their building blocks.
_SCORING_CODE = (
    "_model/*.py",
    "_protocol/*.py",
    "_durations.py",
    "_runner/cell.py",
    "_runner/tally.py",
    "_authoring/sklearn_adapter.py",
    "_authoring/stencil.py",
)


class Keys:
    """A key is None for code handed over from Python: with no source to watch, it is always run."""

    def __init__(self) -> None:
        self._traced: dict[tuple[Path, ...], tuple[Sources, str]] = {}
        self._roots: dict[tuple[str, str], tuple[Path, ...]] = {}
        self.host = _hashed(sorted(file_digest(file) for glob in _SCORING_CODE for file in _HOST.glob(glob)))

    def sources(self, entry: Entry) -> Sources:
        return self._trace(entry)[0]

    def task(self, scenario: Scenario, dataset: Entry) -> str | None:
        paths = [
            Path(v) for v in scenario.dataset_params.values() if isinstance(v, str) and v.startswith("/")
        ]
        files = [str(file) for path in paths for file in (path, *path.rglob("*")) if file.is_file()]
        protocol = dataclasses.asdict(scenario.protocol)
        return self._key([dataset], scenario.dataset_params, file_stamps(files), protocol, scenario.seed)

    def cell(
        self, scenario: Scenario, task: str, contender: Contender, estimator: Entry, metrics: Iterable[Entry]
    ) -> str | None:
        return self._key([estimator, *metrics], task, contender.params, scenario.seed)

    def _key(self, entries: list[Entry], *settings: object) -> str | None:
        if not all(entry.module for entry in entries):
            return None
        return _hashed([self.host, [(entry.name, self._trace(entry)[1]) for entry in entries], settings])

    def _trace(self, entry: Entry) -> tuple[Sources, str]:
        if (entry.kind, entry.name) not in self._roots:
            self._roots[entry.kind, entry.name] = tuple(entry.source_files()) if entry.module else ()
        roots = self._roots[entry.kind, entry.name]
        if roots not in self._traced:
            sources = trace(roots)
            self._traced[roots] = sources, sources.digest()
        return self._traced[roots]


def _hashed(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()[:32]
